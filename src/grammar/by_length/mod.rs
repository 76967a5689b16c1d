//! The grammar of formats 1 and 2: rules are numbered by the length of their text.
//!
//! So a child's number is below its parent's. The rules' symbols lie end to end, and the *start
//! symbol* stands for the whole text. One document's rules lie all over the file, which makes
//! descent slow, so a busy grammar is [converted](super::stored).

mod decode;
mod encode;
mod extract;
mod layout;
mod lines;
mod rule;
mod subset;
mod verify;

pub(super) use encode::encode;
pub(super) use layout::Layout;
pub(super) use rule::Grammar;
