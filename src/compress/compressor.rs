//! Documents in, segments out, in either profile.

use std::io::Read;

use super::cut::first_level::Kernel;
use super::options::Limits;
use super::patch::{MakeFile, Patcher};
use super::route::router::Router;
use super::{Digest, Lender, Likeness, Loan, Options, Profile, Sink, paper};
use crate::Error;
use crate::format::Format;

pub(crate) enum Compressor {
    Default(Box<Router>),
    /// The paper's algorithm takes one text, so each document gets its own grammar.
    Paper(Options),
}

impl Compressor {
    /// Patchworks need scratch files. Without them every segment is a grammar, as in format 1.
    pub fn new(
        options: &Options,
        format: Format,
        make_file: Option<MakeFile>,
    ) -> Result<Self, Error> {
        let limits = Limits::new(options, format)?;
        Ok(match options.profile {
            Profile::Default => {
                Self::Default(Box::new(Router::new(limits, Kernel::detect(), make_file)))
            }
            Profile::Paper => Self::Paper(options.clone()),
        })
    }

    fn patcher(&mut self) -> Option<&mut Patcher> {
        match self {
            Self::Default(router) => router.patcher.as_mut(),
            Self::Paper(_) => None,
        }
    }

    pub fn borrow_from(&mut self, lender: Box<dyn Lender>) {
        if let Some(patcher) = self.patcher() {
            patcher.borrow_from(lender);
        }
    }

    pub fn lend(&mut self, loan: Loan) {
        if let Some(patcher) = self.patcher() {
            patcher.lend(loan);
        }
    }

    pub fn add_document(
        &mut self,
        input: &mut dyn Read,
        likeness: Option<Likeness>,
        sink: &mut Sink<'_>,
    ) -> Result<Digest, Error> {
        let options = match self {
            Self::Default(router) => return router.add_document(input, likeness, sink),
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

    /// Returns the documents that were borrowed from.
    pub fn finish(self, sink: &mut Sink<'_>) -> Result<Vec<Loan>, Error> {
        match self {
            Self::Default(router) => router.finish(sink),
            Self::Paper(_) => Ok(Vec::new()),
        }
    }
}
