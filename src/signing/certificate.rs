//! A publisher's own certificate chain, checked against the root that the lock pins.

use std::time::Duration;

use jiff::Timestamp;
use rustls_pki_types::{CertificateDer, UnixTime};
use serde::{Deserialize, Serialize};
use sigstore_verify::crypto::WEBPKI_VERIFICATION_ALGS;
use webpki::{EndEntityCert, KeyUsage};
use x509_cert::Certificate;
use x509_cert::der::{Decode, Encode};
use x509_cert::ext::pkix;
use x509_cert::name::Name;

use super::{PublicKey, pem_blocks};

/// 1.3.6.1.5.5.7.3.3
const CODE_SIGNING: &[u8] = &[0x2b, 6, 1, 5, 5, 7, 3, 3];

/// In seconds since 1970, which reach further than a `Timestamp` does.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Period {
    start: u64,
    end: u64,
}

pub struct Description {
    pub subject: Name,
    pub issuer: Name,
    pub period: Period,
    pub key: PublicKey,
    may_sign: bool,
}

#[derive(Clone, Debug)]
pub enum Broken {
    /// It does not lead to this root.
    Elsewhere,
    Unusable(String),
}

impl Period {
    pub fn bounds(self) -> (Timestamp, Timestamp) {
        let time = |seconds| Timestamp::from_second(seconds as i64).unwrap_or(Timestamp::MAX);
        (time(self.start), time(self.end))
    }
}

pub fn describe(der: &[u8]) -> Result<Description, String> {
    let unreadable = |cause| format!("a certificate cannot be read: {cause}");
    let fields = Certificate::from_der(der).map_err(unreadable)?.tbs_certificate;
    let usage = fields.get::<pkix::KeyUsage>().map_err(unreadable)?;
    let purposes = fields.get::<pkix::ExtendedKeyUsage>().map_err(unreadable)?;
    let [start, end] = [fields.validity.not_before, fields.validity.not_after]
        .map(|time| time.to_unix_duration().as_secs());
    Ok(Description {
        subject: fields.subject,
        issuer: fields.issuer,
        period: Period { start, end },
        key: PublicKey::from_der(&fields.subject_public_key_info.to_der().map_err(unreadable)?)?,
        may_sign: match purposes {
            Some((_, purposes)) => purposes.0.iter().any(|it| it.as_bytes() == CODE_SIGNING),
            None => usage.is_some_and(|(_, usage)| usage.digital_signature()),
        },
    })
}

/// The certificates in a PEM file, in its order.
pub fn all_in(text: &str) -> Result<Vec<Vec<u8>>, String> {
    let blocks = pem_blocks(text)?.into_iter().filter(|(label, _)| label == "CERTIFICATE");
    Ok(blocks.map(|(_, der)| der).collect())
}

/// The time in which every certificate from `leaf` up to `root` is valid. The clock plays no part,
/// so that the answer can be kept; the caller compares it with the time.
pub fn verify(root: &[u8], leaf: &[u8], others: &[Vec<u8>]) -> Result<Period, Broken> {
    let described = describe(leaf).map_err(Broken::Unusable)?;
    let mut path = vec![root.to_vec()];
    if leaf != root {
        path.extend(between(root, leaf, others, described.period.start).map_err(
            |cause| match cause {
                webpki::Error::UnknownIssuer | webpki::Error::InvalidSignatureForPublicKey => {
                    Broken::Elsewhere
                }
                cause => Broken::Unusable(format!("its certificate chain is refused: {cause}")),
            },
        )?);
    }
    if !described.may_sign {
        return Err(Broken::Unusable(format!("{} may not sign code", described.subject)));
    }
    path.iter().try_fold(described.period, |all, der| {
        let Period { start, end } = describe(der).map_err(Broken::Unusable)?.period;
        Ok(Period { start: all.start.max(start), end: all.end.min(end) })
    })
}

fn between(
    root: &[u8],
    leaf: &[u8],
    others: &[Vec<u8>],
    at: u64,
) -> Result<Vec<Vec<u8>>, webpki::Error> {
    let (root, leaf) = (CertificateDer::from(root), CertificateDer::from(leaf));
    let (anchors, leaf) =
        ([webpki::anchor_from_trusted_cert(&root)?], EndEntityCert::try_from(&leaf)?);
    let others: Vec<_> = others.iter().map(|der| CertificateDer::from(&der[..])).collect();
    let path = leaf.verify_for_usage(
        WEBPKI_VERIFICATION_ALGS,
        &anchors,
        &others,
        UnixTime::since_unix_epoch(Duration::from_secs(at)),
        KeyUsage::required_if_present(CODE_SIGNING),
        None,
        None,
    )?;
    Ok(path.intermediate_certificates().map(|it| it.der().to_vec()).collect())
}
