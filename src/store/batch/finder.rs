//! Finds the documents of a batch's parts.

use std::sync::{Arc, Mutex, PoisonError};

use foldhash::HashMap;

use super::extracts::{Extracts, Found};
use super::parts::Part;
use crate::store::read::listing::PathRows;
use crate::store::{Selector, Snapshot};
use crate::{Document, Result};

/// Labels and dates whose numbers are remembered. More save look-ups, at about 100 bytes each.
const MAX_NAMES: usize = 64 << 10;

/// Reads any number of parts from one state of a collection.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let notes = gcis::store::Store::local(folder.path()).collection("notes")?;
/// # let mut writer = notes.writer()?;
/// # let content = writer.store("a grey wren".as_bytes())?;
/// # writer.push(gcis::store::NewVersion::from_latest().put("a.txt", content))?;
/// # writer.commit()?;
/// use gcis::store::{Batch, Part, Selector};
/// use gcis::{Selection, Span};
///
/// let part = |path| Part::new(Selector::Latest, path, Selection::Chars(Span::Between(2, 5)));
/// let mut results = Batch::new(notes.snapshot()?).read([part("a.txt"), part("missing")]);
/// assert_eq!(results.next().unwrap()?.text()?, "grey");
/// assert!(results.next().unwrap().is_err());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Batch {
    snapshot: Snapshot,
    numbers: Mutex<HashMap<Selector, u64>>,
}

impl Batch {
    /// Begins a batch.
    pub fn new(snapshot: Snapshot) -> Self {
        Self { snapshot, numbers: Mutex::default() }
    }

    /// Finds the parts now, on all cores, and reads a few megabytes ahead as they are taken. Some
    /// tens of thousands at a time are quickest.
    pub fn read<'a>(&self, parts: impl IntoIterator<Item = Part<'a>>) -> Extracts {
        Extracts::new(parts.into_iter().map(Ok).collect(), || self.finder(), |_| Ok(()))
    }

    fn number_of(&self, selector: &Selector) -> Result<u64> {
        if matches!(selector, Selector::Latest | Selector::Number(_)) {
            return self.snapshot.version_number(selector);
        }
        let numbers = || self.numbers.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(&number) = numbers().get(selector) {
            return Ok(number);
        }
        let (number, mut numbers) = (self.snapshot.version_number(selector)?, numbers());
        if numbers.len() == MAX_NAMES {
            numbers.clear();
        }
        numbers.insert(selector.clone(), number);
        Ok(number)
    }

    /// Finds documents, most quickly if each is the one before, or a later version of it.
    pub(crate) fn finder(&self) -> impl FnMut(&Selector, &str) -> Result<Found> {
        let (mut rows, mut last) = (None::<PathRows<'_>>, None::<(u64, Arc<Document>)>);
        move |version, path| {
            let (snapshot, version) = (&self.snapshot, self.number_of(version)?);
            let rows = match rows.take().filter(|rows| rows.path == path) {
                Some(same) => rows.insert(same),
                None => rows.insert(PathRows::of(snapshot, path)?),
            };
            let missing = || snapshot.no_such_path(path, Some(version));
            let (layer, id) = rows.content_at(version)?.ok_or_else(missing)?;
            if let Some((_, document)) = last.as_ref().filter(|(known, _)| *known == id) {
                return Ok((version, Arc::clone(document)));
            }
            let entry = snapshot.entry_of(layer, String::new(), id)?.ok_or_else(missing)?;
            let (_, document) = last.insert((id, Arc::new(snapshot.open(&entry)?)));
            Ok((version, Arc::clone(document)))
        }
    }
}

crate::debug::brief_debug!(Batch, |it| snapshot: it.snapshot);
