//! Moving long objects: uploads in parts, and downloads that go on where they were cut.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::ops::Range;

use futures_util::TryStreamExt;
use object_store::aws::AmazonS3;
use object_store::path::Path;
use object_store::{Attributes, Error as S3Error, GetOptions, ObjectStore, WriteMultipart};

/// Larger files are uploaded in parts of this size, or more to stay within S3's 10,000 parts.
/// Larger parts, or more at once, are faster and take more memory.
const PART_BYTES: u64 = 8 << 20;
const MAX_PARTS: u64 = 10_000;
const PARTS_AT_ONCE: usize = 4;

/// Marks a failure of the local disk, amid a transfer.
pub(super) fn local(error: io::Error) -> S3Error {
    S3Error::Generic { store: "local", source: error.into() }
}

pub(super) async fn upload(
    client: AmazonS3,
    path: Path,
    mut file: File,
    attributes: Attributes,
) -> Result<(), S3Error> {
    let length = file.metadata().map_err(local)?.len();
    let part = PART_BYTES.max(length.div_ceil(MAX_PARTS));
    file.rewind().map_err(local)?;
    let mut next_part = move || {
        let mut bytes = Vec::new();
        (&mut file).take(part).read_to_end(&mut bytes).map(|_| bytes).map_err(local)
    };
    if length <= part {
        return client.put_opts(&path, next_part()?.into(), attributes.into()).await.map(drop);
    }
    let parts = client.put_multipart_opts(&path, attributes.into()).await?;
    let mut writer = WriteMultipart::new_with_chunk_size(parts, part as usize);
    for _ in 0..length.div_ceil(part) {
        match writer.wait_for_capacity(PARTS_AT_ONCE).await.and_then(|()| next_part()) {
            Ok(bytes) => writer.put(bytes.into()),
            Err(error) => return writer.abort().await.and(Err(error)),
        }
    }
    writer.finish().await.map(drop)
}

/// Writes an object, or a range of it, and gives the object's length with the sink. The client
/// resumes only within its time for retries; this goes on for as long as each try brings something.
pub(super) async fn download<W: Write>(
    client: AmazonS3,
    path: Path,
    mut wanted: Option<Range<u64>>,
    mut sink: W,
) -> Result<(u64, W), S3Error> {
    loop {
        let answer = client.get_opts(&path, GetOptions::new().with_range(wanted)).await?;
        let (length, range) = (answer.meta.size, answer.range.clone());
        let (mut chunks, mut position) = (answer.into_stream(), range.start);
        loop {
            match chunks.try_next().await {
                Ok(Some(chunk)) => {
                    sink.write_all(&chunk).map_err(local)?;
                    position += chunk.len() as u64;
                }
                Err(error) if position == range.start => return Err(error),
                Err(_) if position < range.end => break,
                _ => return Ok((length, sink)),
            }
        }
        wanted = Some(position..range.end);
    }
}
