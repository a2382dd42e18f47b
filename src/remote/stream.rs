//! Requests to one server whose replies are read as they arrive.

use std::io::{self, Read};
use std::time::{Duration, Instant};

use reqwest::blocking::{Client, Response};
use reqwest::header::{CONTENT_TYPE, HeaderMap, HeaderName, HeaderValue};

use super::http::{Reach, StatusCode, Url, client_for};
use crate::util::text::with_causes;

/// It talks to no other origin, because its headers may hold a token.
pub struct Streams {
    base: Url,
    client: Client,
}

pub struct Stream {
    response: Response,
    /// The client's own timeout starts anew with each read, so a trickle would never meet it.
    deadline: Instant,
}

impl Streams {
    /// No error quotes the address or a header's value, since either may hold a secret.
    pub fn open(base: &Url, headers: &[(String, String)]) -> Result<Self, String> {
        let mut sent = HeaderMap::new();
        for (name, value) in headers {
            let (Ok(name), Ok(mut value)) =
                (name.parse::<HeaderName>(), HeaderValue::from_str(value))
            else {
                return Err(format!("its header `{name}` cannot be sent"));
            };
            value.set_sensitive(true);
            sent.insert(name, value);
        }
        Ok(Self { client: client_for(base, Reach::SameOrigin, sent)?, base: base.clone() })
    }

    /// Posts `json` if there is any, and gets otherwise.
    pub fn request(
        &self,
        url: &Url,
        headers: &[(&str, &str)],
        json: Option<String>,
        limit: Duration,
    ) -> Result<Stream, String> {
        if url.origin() != self.base.origin() {
            return Err("it points to another server".to_owned());
        }
        let request = match json {
            Some(json) => {
                self.client.post(url.clone()).header(CONTENT_TYPE, "application/json").body(json)
            }
            None => self.client.get(url.clone()),
        };
        let request = headers.iter().fold(request, |it, (name, value)| it.header(*name, *value));
        let deadline = Instant::now() + limit;
        let response =
            request.timeout(limit).send().map_err(|it| with_causes(&it.without_url()))?;
        Ok(Stream { response, deadline })
    }
}

impl Stream {
    pub fn status(&self) -> StatusCode {
        self.response.status()
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.response.headers().get(name)?.to_str().ok()
    }
}

impl Read for Stream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if Instant::now() >= self.deadline {
            return Err(io::ErrorKind::TimedOut.into());
        }
        // The client's error would quote the address.
        self.response.read(buffer).map_err(|cause| cause.kind().into())
    }
}
