//! A file's bytes, in memory if they are few and in pieces if not.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::Path;

use super::deflated::Deflated;

const PIECE: u64 = 1 << 20;

pub enum Bytes {
    Held(Vec<u8>),
    Large(File, u64),
    Deflated(Deflated),
}

impl Bytes {
    pub fn open(location: &Path) -> io::Result<Self> {
        let file = File::open(location)?;
        let length = file.metadata()?.len();
        if length > PIECE {
            return Ok(Self::Large(file, length));
        }
        let mut bytes = vec![0; length as usize];
        (&file).read_exact(&mut bytes)?;
        Ok(Self::Held(bytes))
    }

    pub fn len(&self) -> u64 {
        match self {
            Self::Held(bytes) => bytes.len() as u64,
            Self::Large(_, length) => *length,
            Self::Deflated(blob) => blob.length,
        }
    }

    pub fn into_vec(self, limit: u64) -> io::Result<Vec<u8>> {
        if self.len() > limit {
            return Err(io::Error::other(crate::util::text::over_limit(limit)));
        }
        if let Self::Held(bytes) = self {
            return Ok(bytes);
        }
        let mut bytes = Vec::with_capacity(self.len() as usize);
        self.each_piece(|piece| bytes.extend_from_slice(piece))?;
        Ok(bytes)
    }

    /// No piece ends between a carriage return and a line feed.
    pub fn each_piece(&self, mut take: impl FnMut(&[u8])) -> io::Result<()> {
        let mut file: Box<dyn Read> = match self {
            Self::Held(bytes) => {
                take(bytes);
                return Ok(());
            }
            Self::Large(file, _) => {
                (&*file).rewind()?;
                Box::new(file)
            }
            Self::Deflated(blob) => Box::new(blob.reader()?),
        };
        let mut left = self.len();
        let mut buffer = vec![0; PIECE as usize + 1];
        let mut carried = 0;
        while left > 0 {
            let end = carried + left.min(PIECE) as usize;
            file.read_exact(&mut buffer[carried..end])?;
            left -= left.min(PIECE);
            carried = usize::from(left > 0 && buffer[end - 1] == b'\r');
            take(&buffer[..end - carried]);
            buffer[0] = b'\r';
        }
        Ok(())
    }
}
