//! Batches as JSON, which the server and `gcis cat --batch` share: a part a line in, and a result a
//! line out.

mod lines;
mod request;
mod results;

pub(crate) use lines::{BLOCK_BYTES, LineParser, LineSplitter, lines_in};
pub(crate) use request::{BatchPart, SelectionFields, VersionName};
pub(crate) use results::{BatchResult, Form, Results};
