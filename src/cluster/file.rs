//! A file of the shared folder: a line with its version, a line of JSON and raw arrays, compressed.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, BufWriter, Read, Write};
use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::error::{Error, Result};

/// Another release may compute other numbers, so it counts as another format.
const HEADER: &str = concat!("format 1 of foreshore ", env!("CARGO_PKG_VERSION"), "\n");

/// The file is whole or absent. `arrays` is for values that JSON would bloat, or lose as NaN.
pub fn write(path: &Path, value: &impl Serialize, arrays: &[&[f32]]) -> Result<()> {
    let attempt = || -> io::Result<()> {
        let draft = path.with_extension(format!("{}.part", std::process::id()));
        let mut file = File::create(&draft)?;
        file.write_all(HEADER.as_bytes())?;
        let mut packer = zstd::Encoder::new(file, 1)?;
        packer.include_checksum(true)?;
        let mut out = BufWriter::new(packer);
        let lengths: Vec<_> = arrays.iter().map(|array| array.len()).collect();
        serde_json::to_writer(&mut out, &(lengths, value))?;
        out.write_all(b"\n")?;
        arrays.iter().try_for_each(|array| out.write_all(bytemuck::cast_slice(array)))?;
        out.into_inner().map_err(|cause| cause.into_error())?.finish()?.sync_all()?;
        fs::rename(draft, path)
    };
    attempt().map_err(|cause| Error::writing(path, cause))
}

pub fn read<T: DeserializeOwned>(path: &Path) -> Result<(T, Vec<Vec<f32>>)> {
    let attempt = || -> io::Result<_> {
        let (mut file, mut header) = (BufReader::new(File::open(path)?), String::new());
        file.by_ref().take(80).read_line(&mut header)?;
        if header != HEADER {
            let (found, own) = (header.trim(), HEADER.trim());
            return Err(io::Error::other(format!("it has {found:?}, but this is {own}")));
        }
        let bytes = zstd::decode_all(file)?;
        let end = bytes.iter().position(|&byte| byte == b'\n').ok_or(io::ErrorKind::InvalidData)?;
        let (lengths, value): (Vec<usize>, T) = serde_json::from_slice(&bytes[..end])?;
        let mut values = bytes[end + 1..].chunks_exact(4).map(bytemuck::pod_read_unaligned::<f32>);
        let array = |length| {
            let array: Vec<_> = values.by_ref().take(length).collect();
            if array.len() == length { Ok(array) } else { Err(io::ErrorKind::UnexpectedEof) }
        };
        Ok((value, lengths.into_iter().map(array).collect::<Result<_, _>>()?))
    };
    attempt().map_err(|cause| Error::reading(path, cause))
}
