//! A large blob, read from its place in the object store piece by piece. `gix` only reads objects whole.

use std::fs::{self, File};
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use gix::odb::pack;
use gix::zlib::Decompress;
use gix::zlib::stream::inflate;

use crate::model::digest::ObjectId;

pub struct Deflated {
    file: File,
    /// Where the zlib stream starts in `file`.
    start: u64,
    /// What the stream holds before the blob's own bytes.
    header: String,
    pub length: u64,
}

struct Inflater<'f>(BufReader<&'f File>, Decompress);

impl Read for Inflater<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        inflate::read(&mut self.0, &mut self.1, buffer)
    }
}

impl Deflated {
    /// `None` unless the folder `objects` has it loose, or packed and not as a delta.
    pub fn find(objects: &Path, id: ObjectId, length: u64) -> Option<Self> {
        let hex = id.to_string();
        if let Ok(file) = File::open(objects.join(&hex[..2]).join(&hex[2..])) {
            return Some(Self { file, start: 0, header: format!("blob {length}\0"), length });
        }
        let files = fs::read_dir(objects.join("pack")).ok()?.flatten().map(|it| it.path());
        files.filter(|path| path.extension().is_some_and(|it| it == "idx")).find_map(|path| {
            let index = pack::index::File::at(&path, id.kind()).ok()?;
            let offset = index.pack_offset_at_index(index.lookup(id)?);
            let mut file = File::open(path.with_extension("pack")).ok()?;
            file.seek(SeekFrom::Start(offset)).ok()?;
            let entry =
                pack::data::Entry::from_read(&mut file, offset, id.kind().len_in_bytes()).ok()?;
            (entry.header == pack::data::entry::Header::Blob && entry.decompressed_size == length)
                .then(|| Self { file, start: entry.data_offset, header: String::new(), length })
        })
    }

    /// The blob's bytes, from the first.
    pub fn reader(&self) -> io::Result<impl Read> {
        (&self.file).seek(SeekFrom::Start(self.start))?;
        let mut reader = Inflater(BufReader::with_capacity(1 << 16, &self.file), Decompress::new());
        io::copy(&mut (&mut reader).take(self.header.len() as u64), &mut io::sink())?;
        Ok(reader)
    }
}
