//! Search, in a grammar without decompressing.
//!
//! A hit that lies wholly inside a rule is found once, in the lowest rule that holds all of it,
//! and counted wherever that rule is used. So the cost follows the grammar, not the text.
//! Text that is stored in frames and references is read, and searched as ripgrep would. A
//! collection's search index, if it has one, spares the documents that cannot match.
//!
//! ```
//! use gcis::search::Query;
//!
//! let text = "one\ntwo\nthree\n".repeat(100_000);
//! let bytes = gcis::compress(text.as_bytes(), Vec::new(), &gcis::Options::new())?;
//! let document = gcis::Archive::from_bytes(bytes)?.text();
//!
//! assert_eq!(document.count(&Query::regex("^t")?)?, 200_000);
//! assert_eq!(document.count(&Query::occurrences(b"e\nt")?)?, 100_000);
//!
//! let first = document.search(&Query::regex("(?i)TW.")?)?.hits().next().unwrap()?;
//! assert_eq!((first.line, first.bytes), (2, 4..7));
//! # Ok::<(), gcis::Error>(())
//! ```

mod budget;
mod hints;
mod index;
mod parallel;
mod query;
mod results;
mod rules;
mod searcher;
mod text;

pub(crate) use budget::{Budget, Limits};
pub(crate) use index::{Requirement, SearchIndex, build as build_index};
pub(crate) use parallel::{Sink, search_all};
pub use query::Query;
pub(crate) use query::encoding::Decoding;
pub(crate) use results::distinct_lines::{DistinctLines, LineVisitor};
pub use results::hit::{Hit, Locus};
pub use results::matches::Matches;
pub(crate) use results::matches::read_decoded;
