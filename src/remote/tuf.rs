//! Downloads Sigstore's trusted root through TUF.

use std::task::{Context, Poll, Waker};

use jiff::Timestamp;
use sigstore_tuf::transport::FetchFuture;
use sigstore_tuf::{Repository, Updater};
use sigstore_verify::trust_root::{SigstoreInstance, TRUSTED_ROOT_TARGET};

use super::http;
use crate::model::code::Code;
use crate::model::error::{Error, Result};
use crate::util::text::with_causes;

struct Mirror(String);

impl Mirror {
    fn get(&self, path: &str, limit: u64) -> FetchFuture<'_> {
        let body = http::get(&format!("{}/{path}", self.0.trim_end_matches('/')), limit);
        Box::pin(std::future::ready(
            body.map_err(|error| sigstore_tuf::Error::transport(error.message)),
        ))
    }
}

impl Repository for Mirror {
    fn fetch_metadata<'a>(&'a self, name: &'a str, limit: u64) -> FetchFuture<'a> {
        self.get(name, limit)
    }

    fn fetch_target<'a>(&'a self, path: &'a str, limit: u64) -> FetchFuture<'a> {
        self.get(&format!("targets/{path}"), limit)
    }
}

/// By default from the public instance, starting at the TUF root that this program embeds.
pub fn trusted_root(
    mirror: Option<&str>,
    tuf_root: Option<&[u8]>,
    now: Timestamp,
) -> Result<Vec<u8>> {
    let public = SigstoreInstance::PublicGood;
    let mirror = mirror.unwrap_or(public.tuf_url());
    let mut download = std::pin::pin!(async {
        let mut updater =
            Updater::new(Mirror(mirror.to_owned()), tuf_root.unwrap_or(public.tuf_root()))?;
        updater.refresh(now).await?;
        updater.get_target(TRUSTED_ROOT_TARGET, now).await
    });
    // Each request blocks, so the future never waits to be woken and needs no runtime.
    loop {
        if let Poll::Ready(target) = download.as_mut().poll(&mut Context::from_waker(Waker::noop()))
        {
            return target.map_err(|cause| {
                Error::new(
                    Code::RemoteFailed,
                    format!(
                        "the TUF repository gave no valid trusted root: {}",
                        with_causes(&cause)
                    ),
                )
                .with_remedy("check the mirror, the network and this machine's clock")
            });
        }
    }
}
