//! Builds a grammar from cut text, giving each distinct piece one rule.
//!
//! The paper works level by level over the whole text. This streams: it cuts at a middle level into
//! *top phrases*, and looks each up in a dictionary. Most of a repetitive text is phrases seen
//! before, and costs no more than that. Only a new phrase is split into the [`lower`] levels, and
//! the [`upper`] levels are built from the sequence of phrases. The [`pipeline`] and its [`engine`]
//! share the work among threads.

mod byte_index;
pub(super) mod engine;
pub(super) mod factorize;
mod lower;
mod noise;
pub(super) mod parse;
mod phrases;
pub(super) mod pipeline;
mod rules;
pub(super) mod upper;
