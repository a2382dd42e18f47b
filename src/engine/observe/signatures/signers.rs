//! Which of the lock's keys made a signature.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Mutex, OnceLock, PoisonError};

use crate::content::Snapshot;
use crate::engine::evidence::{File, read_root};
use crate::gate::signature::{Signing, Vouch};
use crate::lock::{Lock, Material};
use crate::moat::{self, Likeness};
use crate::model::code::Code;
use crate::model::digest::ContentHash;
use crate::model::error::{Error, Result};
use crate::signing::certificate::{self, Broken, Period};
use crate::signing::oms::{Envelope, Method};
use crate::signing::{self, Bundle, PublicKey, Refusal, Root, Signer};
use crate::util::base64;

const FORGED: &str = "what it says is not what was signed";

/// What many items share is worked out once.
pub struct Signers<'a> {
    snapshot: &'a Snapshot,
    lock: &'a Lock,
    identities: BTreeMap<&'a str, OnceLock<Result<String>>>,
    roots: BTreeMap<&'a str, OnceLock<Result<Root>>>,
    chains: Mutex<HashMap<ContentHash, Result<Period, Broken>>>,
}

fn by(signer: &str, period: Option<Period>) -> Signing {
    Signing::By(Vouch { signer: signer.to_owned(), period, ..Vouch::default() })
}

impl<'a> Signers<'a> {
    pub fn new(snapshot: &'a Snapshot, lock: &'a Lock) -> Self {
        let names = || lock.keys.keys().map(String::as_str);
        Self {
            snapshot,
            lock,
            identities: names().map(|name| (name, OnceLock::new())).collect(),
            roots: names().map(|name| (name, OnceLock::new())).collect(),
            chains: Mutex::default(),
        }
    }

    fn materials<'k>(&self, keys: &'k [&'k str]) -> impl Iterator<Item = (&'k str, &'a Material)> {
        keys.iter().map(|name| (*name, &self.lock.keys[*name].material))
    }

    /// `None` stands for the bundled root.
    fn root_digest(&self, own: Option<ContentHash>) -> Option<ContentHash> {
        own.or(self.lock.policy.root.map(|root| root.digest))
    }

    /// Stands for all of `keys` that a verdict depends on.
    pub fn identify(&self, keys: &[&str]) -> Result<String> {
        let identify = |name: &str, material: &Material| match material {
            Material::Keyless(who, own) => {
                let root = self.root_digest(*own);
                root.map(|digest| File::Root(digest).read(self.snapshot)).transpose()?;
                Ok(format!("{name:?} {who:?} {root:?} {}", signing::BUNDLED_ON))
            }
            Material::PublicKey(_) => Ok(format!(
                "{name:?} key {} {}",
                material.fingerprint(),
                self.lock.keys[name].revoked.is_some()
            )),
            Material::RootCertificate(_) => Ok(format!("{name:?} root {}", material.fingerprint())),
        };
        let each = |(name, material)| {
            self.identities[name].get_or_init(|| identify(name, material)).clone()
        };
        self.materials(keys).map(each).collect()
    }

    fn public_keys<'k>(&self, keys: &'k [&'k str]) -> Result<Vec<(&'k str, PublicKey)>> {
        let keys = self.materials(keys).filter_map(|(name, material)| {
            let Material::PublicKey(der) = material else { return None };
            Some(PublicKey::from_der(der).map(|key| (name, key)).map_err(|why| {
                Error::new(Code::LockInvalid, format!("the key {name} cannot be used: {why}"))
                    .with_remedy("take it out of trust.lock, and add it with `git trust key add`")
            }))
        });
        keys.collect()
    }

    pub fn of_envelope(
        &self,
        envelope: &Envelope,
        file: &[u8],
        subject: ContentHash,
        keys: &[&str],
    ) -> Result<Signing> {
        let is_by = |key: &PublicKey| key.has_signed(&envelope.signed_bytes(), &envelope.signature);
        Ok(match &envelope.method {
            Method::Key(hint) => {
                let keys = self.public_keys(keys)?;
                match keys.iter().find(|(_, key)| is_by(key)) {
                    Some((name, _)) => by(name, None),
                    None if keys.iter().any(|(_, key)| key.hint() == *hint) => {
                        Signing::Broken(FORGED.to_owned())
                    }
                    None => Signing::ByStranger(
                        "a key that the lock does not have for this path".to_owned(),
                    ),
                }
            }
            Method::Certificate(leaf, others) => match certificate::describe(leaf) {
                Ok(described) if is_by(&described.key) => {
                    self.of_chain(leaf, others, &described, keys)?
                }
                Ok(_) => Signing::Broken(FORGED.to_owned()),
                Err(why) => Signing::Broken(why),
            },
            Method::Keyless => {
                self.of_bundle(keys, |root| Bundle::parse(file)?.unjudged_author(root, subject))?
            }
        })
    }

    fn of_chain(
        &self,
        leaf: &[u8],
        others: &[Vec<u8>],
        described: &certificate::Description,
        keys: &[&str],
    ) -> Result<Signing> {
        let mut broken = None;
        let public_keys = self.public_keys(keys)?;
        let in_chain = |der: &[u8]| {
            others
                .iter()
                .filter_map(|it| certificate::describe(it).ok())
                .any(|it| it.key.der() == der)
        };
        for (name, material) in self.materials(keys) {
            match material {
                Material::PublicKey(der)
                    if self.lock.keys[name].revoked.is_some() && in_chain(der) =>
                {
                    return Ok(by(name, None));
                }
                Material::RootCertificate(root) => match self.chain(root, leaf, others) {
                    Ok(period) => return Ok(by(name, Some(period))),
                    Err(Broken::Unusable(why)) => broken = Some(Signing::Broken(why)),
                    Err(Broken::Elsewhere) => {}
                },
                _ if public_keys.contains(&(name, described.key.clone())) => {
                    return Ok(by(name, None));
                }
                _ => {}
            }
        }
        Ok(broken.unwrap_or_else(|| {
            let top = others.last().and_then(|der| certificate::describe(der).ok());
            Signing::ByStranger(format!(
                "its certificate, {}, leads to {}, which is not a pinned root",
                described.subject,
                top.as_ref().unwrap_or(described).issuer
            ))
        }))
    }

    fn chain(&self, root: &[u8], leaf: &[u8], others: &[Vec<u8>]) -> Result<Period, Broken> {
        let all = [root, leaf].into_iter().chain(others.iter().map(Vec::as_slice));
        let key = ContentHash::of(&Vec::from_iter(all.flat_map(|der| ContentHash::of(der).0)));
        let mut chains = self.chains.lock().unwrap_or_else(PoisonError::into_inner);
        chains.entry(key).or_insert_with(|| certificate::verify(root, leaf, others)).clone()
    }

    fn of_bundle(
        &self,
        keys: &[&str],
        signer_under: impl Fn(&Root) -> Result<Signer, Refusal>,
    ) -> Result<Signing> {
        let mut verdict = None;
        for (name, material) in self.materials(keys) {
            let Material::Keyless(who, own) = material else { continue };
            let root =
                self.roots[name].get_or_init(|| read_root(self.snapshot, self.root_digest(*own)));
            match signer_under(root.as_ref().map_err(Clone::clone)?) {
                Ok(signer)
                    if matches!(
                        moat::compare(who, &signer),
                        Likeness::Same | Likeness::Renamed
                    ) =>
                {
                    return Ok(by(name, None));
                }
                Ok(signer) => verdict = Some(Signing::ByStranger(signer.profile.to_string())),
                Err(refusal) => _ = verdict.get_or_insert(Signing::Broken(refusal.to_string())),
            }
        }
        let nobody = "a keyless identity, and the lock has none for this path";
        Ok(verdict.unwrap_or_else(|| Signing::ByStranger(nobody.to_owned())))
    }

    /// `file` signs the MOAT payload: as a Sigstore bundle, or bare, in bytes or in base64.
    pub fn of_payload(&self, file: &[u8], hash: ContentHash, keys: &[&str]) -> Result<Signing> {
        let payload = moat::evidence::payload(hash).into_bytes();
        let text = crate::util::text::decode(file)
            .map(|it| it.trim_start_matches(crate::util::text::BOM).trim());
        if let Some(json) = text.ok().filter(|text| text.starts_with('{')) {
            return self.of_bundle(keys, |root| {
                Bundle::parse(json.as_bytes())?.unjudged_signer(root, &payload)
            });
        }
        let signature = text.ok().and_then(base64::from_base64).unwrap_or_else(|| file.to_vec());
        let keys = self.public_keys(keys)?;
        Ok(match keys.iter().find(|(_, key)| key.has_signed(&payload, &signature)) {
            Some((name, _)) => by(name, None),
            None => Signing::Broken("its detached signature is for other bytes, or by a key that the lock does not have for this path".to_owned()),
        })
    }
}
