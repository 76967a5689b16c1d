//! The grammar of format 3: one row of codes in the order of the text.
//!
//! A rule is spelled out where it is first used, so a file's versions lie together. Every other use
//! is a *reference*: the rule's *start* and its length. Short, frequent rules are *words*, stored
//! as plain bytes. The row is cut into blocks, each headed by the rule-length bitmap of its starts,
//! so a select finds a rule with one trip to memory. `docs/format.md` specifies all of it.

mod cache;
mod classes;
mod decode;
mod encode;
mod expanded;
mod layout;
mod read;
mod spell;

pub(super) use cache::BlockCache;
pub(super) use encode::encode;
pub(super) use layout::{Layout, Row};
