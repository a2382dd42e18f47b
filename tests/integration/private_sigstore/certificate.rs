//! Issues ten-minute certificates as Fulcio does, each with an SCT from a CT log.

use std::time::Duration;

use rcgen::{
    BasicConstraints, Certificate, CertificateParams, CertifiedIssuer, CustomExtension,
    DistinguishedName, ExtendedKeyUsagePurpose, IsCa, KeyPair, KeyUsagePurpose, PublicKeyData,
    SanType, SigningKey, date_time_ymd,
};

use super::{SIGNED_AT, key_id, new_key};

pub const GITHUB: &str = "https://token.actions.githubusercontent.com";

#[derive(Clone)]
pub struct Identity {
    pub issuer: String,
    pub subject: String,
    /// The repository in which the workflow ran, its id, and its owner's id.
    pub repository: Option<[String; 3]>,
}

pub struct Authority {
    pub issuer: CertifiedIssuer<'static, KeyPair>,
    pub ct_key: KeyPair,
}

impl Identity {
    pub fn workflow(repository: &str, file: &str, id: u32, owner_id: u32) -> Self {
        let url = format!("https://github.com/{repository}");
        let subject = format!("{url}/.github/workflows/{file}@refs/heads/main");
        Self {
            issuer: GITHUB.to_owned(),
            subject,
            repository: Some([url, id.to_string(), owner_id.to_string()]),
        }
    }

    pub fn flags(&self) -> String {
        let ids = self.repository.as_ref().map(|[_, id, owner]| {
            format!(" --signing-repository-id {id} --signing-repository-owner-id {owner}")
        });
        format!(
            "--signing-identity {} --signing-issuer {}{}",
            self.subject,
            self.issuer,
            ids.unwrap_or_default()
        )
    }
}

/// `bytes` after their length, which takes `width` bytes.
fn sized(width: usize, bytes: &[u8]) -> Vec<u8> {
    [&(bytes.len() as u64).to_be_bytes()[8 - width..], bytes].concat()
}

fn der(tag: u8, bytes: &[u8]) -> Vec<u8> {
    [if bytes.len() < 128 { vec![tag] } else { vec![tag, 0x81] }, sized(1, bytes)].concat()
}

impl Authority {
    pub fn new() -> Self {
        let mut params = CertificateParams::default();
        params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        params.key_usages = vec![KeyUsagePurpose::KeyCertSign];
        Self { issuer: CertifiedIssuer::self_signed(params, new_key()).unwrap(), ct_key: new_key() }
    }

    pub fn issue(&self, who: &Identity, key: &impl PublicKeyData) -> Certificate {
        self.issue_at(who, None, key)
    }

    /// For a workflow that ran at `commit`.
    pub fn issue_at(
        &self,
        who: &Identity,
        commit: Option<&String>,
        key: &impl PublicKeyData,
    ) -> Certificate {
        let mut params = CertificateParams::default();
        params.distinguished_name = DistinguishedName::new();
        params.not_before = date_time_ymd(1970, 1, 1) + Duration::from_secs(SIGNED_AT - 60);
        params.not_after = params.not_before + Duration::from_secs(600);
        params.key_usages = vec![KeyUsagePurpose::DigitalSignature];
        params.use_authority_key_identifier_extension = true;
        params.is_ca = IsCa::ExplicitNoCa;
        params.extended_key_usages = vec![ExtendedKeyUsagePurpose::CodeSigning];
        let subject = who.subject.as_str().try_into().unwrap();
        params.subject_alt_names = vec![if who.subject.contains("://") {
            SanType::URI(subject)
        } else {
            SanType::Rfc822Name(subject)
        }];
        let claims = [(8, &who.issuer)]
            .into_iter()
            .chain(commit.map(|it| (13, it)))
            .chain([12, 15, 17].into_iter().zip(who.repository.iter().flatten()));
        params.custom_extensions = claims
            .map(|(arc, value)| {
                CustomExtension::from_oid_content(
                    &[1, 3, 6, 1, 4, 1, 57264, 1, arc],
                    der(0x0c, value.as_bytes()),
                )
            })
            .collect();

        let old_issuer = who.issuer.clone().into_bytes();
        params
            .custom_extensions
            .push(CustomExtension::from_oid_content(&[1, 3, 6, 1, 4, 1, 57264, 1, 1], old_issuer));

        let timestamp = self.timestamp(params.signed_by(key, &self.issuer).unwrap().der());
        let list = der(0x04, &sized(2, &sized(2, &timestamp)));
        params
            .custom_extensions
            .push(CustomExtension::from_oid_content(&[1, 3, 6, 1, 4, 1, 11129, 2, 4, 2], list));
        params.signed_by(key, &self.issuer).unwrap()
    }

    /// The SCT for a precertificate, as in RFC 6962, section 3.2.
    fn timestamp(&self, precertificate: &[u8]) -> Vec<u8> {
        let [0x30, 0x82, _, _, 0x30, 0x82, high, low, ..] = *precertificate else {
            panic!("unexpected DER lengths")
        };
        let to_be_signed = &precertificate[4..8 + usize::from(u16::from_be_bytes([high, low]))];
        let time = (SIGNED_AT * 1000).to_be_bytes();
        let signed = [
            &[0, 0][..],
            &time,
            &[0, 1],
            &key_id(self.issuer.key()),
            &sized(3, to_be_signed),
            &[0, 0],
        ]
        .concat();
        [
            &[0][..],
            &key_id(&self.ct_key),
            &time,
            &[0, 0, 4, 3],
            &sized(2, &self.ct_key.sign(&signed).unwrap()),
        ]
        .concat()
    }
}
