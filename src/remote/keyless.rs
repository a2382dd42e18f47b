//! Signs through Sigstore: an OIDC token buys a short-lived certificate, and Rekor logs its use.

use std::cell::RefCell;
use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use sigstore_sign::crypto::{KeyPair, parse_certificate_info};
use sigstore_sign::fulcio::FulcioClient;
use sigstore_sign::oidc::{
    AuthCallback, AuthMode, HtmlTemplates, IdentityToken, OAuthClient, OAuthConfig, SecretString,
};
use sigstore_sign::rekor::RekorApiVersion;
use sigstore_sign::{SigningContext, SigningServices, SigstoreInstance};
use tokio::runtime::Runtime;

use super::http;
use crate::model::code::Code;
use crate::model::error::{Error, Result};
use crate::signing::{Bundle, Root, Signer};
use crate::util::text::with_causes;

const TIMEOUT: Duration = Duration::from_secs(60);
/// A CI's token lasts minutes, and a large registry takes longer.
const RENEWAL: SignedDuration = SignedDuration::from_secs(60);

/// A person at a terminal.
pub struct Person<'a> {
    pub tell: &'a dyn Fn(&str),
    pub ask: &'a dyn Fn(&str) -> String,
}

impl HtmlTemplates for &Person<'_> {}

impl AuthCallback for &Person<'_> {
    fn auth_url_ready(&self, url: &str, _: AuthMode) {
        (self.tell)(&format!("Sign in at {url}"));
    }

    fn prompt_for_code(&self) -> std::io::Result<SecretString> {
        Ok(SecretString::new((self.ask)("The code that it shows:")))
    }
}

pub struct Keyless {
    runtime: Runtime,
    client: reqwest::Client,
    services: SigningServices,
    token: RefCell<IdentityToken>,
    is_ambient: bool,
}

fn failed(cause: impl std::error::Error) -> Error {
    Error::new(Code::RemoteFailed, format!("Sigstore did not sign: {}", with_causes(&cause)))
        .with_remedy("check the token, whose audience must be `sigstore`, and the network")
}

/// MOAT finds an entry by its index, which only the first version of Rekor offers.
fn services(private: Option<&Root>, oidc_issuer: Option<&str>) -> Result<SigningServices> {
    let Some(root) = private else {
        let config = SigstoreInstance::PublicGood.embedded_signing_config().map_err(failed)?;
        return SigningServices::from_signing_config_with_rekor_version(
            &config,
            Some(RekorApiVersion::V1),
        )
        .map_err(failed);
    };
    let fulcio = root.fulcio_url.as_deref().unwrap_or_default();
    let services = SigningServices::new(fulcio, &root.rekor_url);
    Ok(oidc_issuer.into_iter().fold(services, SigningServices::with_oidc_url))
}

impl Keyless {
    /// Without a `token`, the CI's own is used; without that, a `person` signs in.
    pub fn open(
        private: Option<&Root>,
        oidc_issuer: Option<&str>,
        token: Option<&str>,
        person: Option<&Person<'_>>,
    ) -> Result<Self> {
        let services = services(private, oidc_issuer)?;
        let addresses = [Some(services.fulcio_url()), services.rekor_url(), services.oidc_url()];
        let mut client =
            reqwest::Client::builder().timeout(TIMEOUT).redirect(reqwest::redirect::Policy::none());
        let urls =
            addresses.into_iter().flatten().map(http::safe_url).collect::<Result<Vec<_>>>()?;
        if urls.iter().all(|url| url.scheme() == "http") {
            client = client.no_proxy().tls_certs_only([]);
        }
        let client = client.build().map_err(failed)?;
        let runtime =
            tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(failed)?;
        let given = token.map(IdentityToken::from_jwt).transpose().map_err(|_| {
            Error::usage(
                "the identity token is neither a JWT nor a file that holds one",
                "check --identity-token and SIGSTORE_ID_TOKEN",
            )
        })?;
        let in_ci = |cause| {
            failed(cause).with_remedy("on GitHub, give the job `permissions: id-token: write`")
        };
        let ambient = given
            .is_none()
            .then(|| runtime.block_on(IdentityToken::detect_ambient()))
            .transpose()
            .map_err(in_ci)?
            .flatten();
        let is_ambient = ambient.is_some();
        let token = match (given.or(ambient), person.zip(services.oidc_url())) {
            (Some(token), _) => token,
            (None, Some((person, url))) => {
                (person.tell)(
                    "The address that you sign in with will stand in a public log, for good.",
                );
                let oauth = OAuthClient::with_http_client(OAuthConfig::dex(url), client.clone());
                runtime.block_on(oauth.authenticate(person)).map_err(failed)?
            }
            (None, None) => {
                return Err(Error::usage(
                    "there is no identity to sign with",
                    "give --identity-token, run in a CI job that has an OIDC token, or sign in from a terminal",
                ));
            }
        };
        Ok(Self { runtime, client, services, token: RefCell::new(token), is_ambient })
    }

    fn token(&self, now: Timestamp) -> Result<IdentityToken> {
        if self.is_ambient && self.token.borrow().expiration().duration_since(now) < RENEWAL {
            let renewed = self.runtime.block_on(IdentityToken::detect_ambient()).map_err(failed)?;
            renewed.into_iter().for_each(|token| *self.token.borrow_mut() = token);
        }
        Ok(self.token.borrow().clone())
    }

    /// Whom the certificates will name. Nothing is signed or logged in Rekor for this.
    pub fn signer(&self, now: Timestamp) -> Result<Signer> {
        let fulcio = FulcioClient::builder(self.services.fulcio_url())
            .with_http_client(self.client.clone())
            .build()
            .map_err(failed)?;
        let (token, key) = (self.token(now)?, KeyPair::generate_ecdsa_p256().map_err(failed)?);
        let issued = self
            .runtime
            .block_on(fulcio.create_signing_certificate(&token, &key))
            .map_err(failed)?;
        let certificate = parse_certificate_info(issued.leaf_certificate()).map_err(failed)?;
        Signer::named_in(&certificate)
            .ok_or_else(|| Error::new(Code::RemoteFailed, "Fulcio's certificate names nobody"))
    }

    fn session(&self, now: Timestamp) -> Result<sigstore_sign::Signer> {
        Ok(SigningContext::new(self.services.clone())
            .with_http_client(self.client.clone())
            .signer(self.token(now)?))
    }

    pub fn sign_bytes(&self, bytes: &[u8], now: Timestamp) -> Result<Bundle> {
        self.runtime.block_on(self.session(now)?.sign(bytes)).map(Bundle).map_err(failed)
    }

    pub fn sign_statement(&self, statement: &[u8], now: Timestamp) -> Result<Bundle> {
        self.runtime
            .block_on(self.session(now)?.sign_raw_statement(statement))
            .map(Bundle)
            .map_err(failed)
    }
}
