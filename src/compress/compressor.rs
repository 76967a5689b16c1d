//! Documents in, grammars out, in either profile.

use std::io::Read;

use super::finish::Compressed;
use super::first_level::Kernel;
use super::options::Limits;
use super::pipeline::Pipeline;
use super::{Options, Profile, paper};
use crate::Error;

/// Receives each finished grammar, in order, on the caller's thread.
pub(crate) type Sink<'a> = dyn FnMut(Compressed) -> Result<(), Error> + 'a;

/// The length and CRC-32 of a document.
pub(crate) struct Digest {
    pub length: u64,
    pub checksum: u32,
}

pub(crate) enum Compressor {
    Default(Box<Pipeline>),
    /// The paper knows one text, so each document gets a grammar of its own.
    Paper(Options),
}

impl Compressor {
    pub fn new(options: &Options) -> Result<Self, Error> {
        let limits = Limits::new(options)?;
        Ok(match options.profile {
            Profile::Default => Self::Default(Box::new(Pipeline::new(limits, Kernel::detect()))),
            Profile::Paper => Self::Paper(options.clone()),
        })
    }

    pub fn add_document(
        &mut self,
        input: &mut dyn Read,
        sink: &mut Sink<'_>,
    ) -> Result<Digest, Error> {
        let options = match self {
            Self::Default(pipeline) => return pipeline.add_document(input, sink),
            Self::Paper(options) => options,
        };
        let mut text = Vec::new();
        input.take(options.longest_document() + 1).read_to_end(&mut text).map_err(Error::Input)?;
        options.check_length(text.len() as u64)?;
        text.shrink_to_fit();
        let digest = Digest { length: text.len() as u64, checksum: crc32fast::hash(&text) };
        if !text.is_empty() {
            sink(paper::compress(text))?;
        }
        Ok(digest)
    }

    pub fn finish(self, sink: &mut Sink<'_>) -> Result<(), Error> {
        match self {
            Self::Default(pipeline) => pipeline.finish(sink),
            Self::Paper(_) => Ok(()),
        }
    }
}
