//! A collection at one moment: its versions, and the way to their content.

use std::sync::Arc;

use super::layout::index::{ContentRow, Index, REMOVED};
use super::layout::layer::Layer;
use super::layout::manifest::{ImportMark, LayerRef, Manifest};
use super::layout::place::Place;
use super::open_files::{self, OpenFileCache, Release};
use super::{Change, Content, Entry, Summary, Version};
use crate::succinct::Fault;
use crate::{Error, Result};

/// A collection as it was at one moment, unaffected by later commits. Clones are cheap.
#[derive(Clone)]
pub struct Snapshot(pub(super) Arc<State>);

pub(super) struct State {
    place: Arc<Place>,
    manifest: Manifest,
    layers: Vec<Arc<Layer>>,
}

impl OpenFileCache for State {
    fn release(&self, which: Release) -> bool {
        let (must_go, mut has_released) =
            (|name: &str| which == Release::Everything || self.place.is_evicted(name), false);
        if which == Release::Everything || self.place.storage.is_remote() {
            self.layers.iter().for_each(|layer| layer.release(&must_go, &mut has_released));
        }
        has_released
    }
}

impl Snapshot {
    pub(super) fn new(place: Arc<Place>, manifest: Manifest, layers: Vec<Arc<Layer>>) -> Self {
        Self(open_files::register(State { place, manifest, layers }))
    }

    /// The present state, sharing with `earlier` the files that both have open.
    pub(super) fn load(place: &Arc<Place>, earlier: Option<&Self>) -> Result<Self> {
        let known = earlier.map_or(&[][..], |earlier| earlier.layers());
        place.newest(|generation| {
            let manifest =
                match place.genuine_manifest(generation, earlier.map(Snapshot::manifest))? {
                    Ok(manifest) => manifest,
                    Err(key) => return Ok(Err(key)),
                };
            // Compare tokens, not generations: the collection may have been deleted and recreated.
            if let Some(same) =
                earlier.filter(|earlier| earlier.manifest().commits == manifest.commits)
                && !known.iter().any(|layer| layer.is_stale())
            {
                return Ok(Ok(same.clone()));
            }
            // Reopen every layer after a changed one, or its archives would keep old files open.
            let unchanged = known.iter().zip(&manifest.layers);
            let unchanged =
                unchanged.take_while(|(layer, files)| layer.files == **files && !layer.is_stale());
            let mut layers: Vec<_> = unchanged.map(|(layer, _)| Arc::clone(layer)).collect();
            for files in &manifest.layers[layers.len()..] {
                match place.open_layer(files) {
                    Err(Error::ContentRemoved) => return Ok(Err(place.data_key(&files.index))),
                    layer => layers.push(layer?),
                }
            }
            Ok(Ok(Self::new(Arc::clone(place), manifest, layers)))
        })
    }

    pub(super) fn place(&self) -> &Place {
        &self.0.place
    }

    pub(super) fn shared_place(&self) -> Arc<Place> {
        Arc::clone(&self.0.place)
    }

    /// Downloads its indexes in full, so that no later commit can take them away. Fails with
    /// [`Error::ContentRemoved`] if one already has.
    pub(crate) fn make_whole(&self) -> Result<()> {
        self.layers().iter().try_for_each(|layer| layer.query(Index::make_whole))
    }

    pub(super) fn manifest(&self) -> &Manifest {
        &self.0.manifest
    }

    pub(super) fn layers(&self) -> &[Arc<Layer>] {
        &self.0.layers
    }

    pub(super) fn layer_of(&self, files: &LayerRef) -> Result<Arc<Layer>> {
        let found = self.layers().iter().find(|layer| layer.files.index == files.index);
        found.cloned().ok_or(Error::ContentRemoved)
    }

    pub(super) fn check_indexes(&self) -> Result<()> {
        self.layers().iter().try_for_each(|layer| layer.query(Index::check_blocks))
    }

    pub(crate) fn existing(self) -> Result<Self> {
        if self.manifest().exists { Ok(self) } else { Err(self.place().no_such_collection()) }
    }

    /// The highest version number ever given.
    pub(crate) fn last_version(&self) -> u64 {
        self.manifest().last_version
    }

    /// The collection as it is now.
    pub(super) fn refreshed(&self) -> Result<Self> {
        Self::load(&self.0.place, Some(self))
    }

    /// The first answer from the layers, newest first.
    pub(super) fn find<T>(
        &self,
        query: impl Fn(&Index) -> Result<Option<T>, Fault>,
    ) -> Result<Option<(&Layer, T)>> {
        Ok(self.find_placed(query)?.map(|(layer, found)| (&*self.layers()[layer], found)))
    }

    /// Like [`Self::find`], but gives the layer's position.
    pub(super) fn find_placed<T>(
        &self,
        query: impl Fn(&Index) -> Result<Option<T>, Fault>,
    ) -> Result<Option<(usize, T)>> {
        for (number, layer) in self.layers().iter().enumerate().rev() {
            if let Some(found) = layer.query(&query)? {
                return Ok(Some((number, found)));
            }
        }
        Ok(None)
    }

    /// The collection's figures.
    pub fn summary(&self) -> Summary {
        let sum = |figure: &dyn Fn(&Layer) -> u64| {
            self.layers().iter().map(|l| figure(l)).fold(0, u64::saturating_add)
        };
        Summary {
            versions: sum(&|layer| layer.index.version_count()),
            original_bytes: sum(&|layer| layer.index.total_bytes()),
            stored_bytes: sum(&|layer| layer.files.stored_bytes()),
            archives: sum(&|layer| layer.files.archives.len() as u64),
            contents: sum(&|layer| layer.index.live_content_count()),
            unused_contents: sum(&Layer::unused_contents),
            search_index: self.manifest().index_summary(),
        }
    }

    /// Gives each version, oldest first, without the cost of its message.
    pub(crate) fn for_each_version(&self, mut take: impl FnMut(Version)) -> Result<()> {
        for layer in self.layers() {
            for row in 0..layer.index.version_count() {
                take(layer.query(|index| index.version_without_message(row))?);
            }
        }
        Ok(())
    }

    /// How far the last import of a git history came, if that still holds.
    pub(crate) fn import_mark(&self) -> Result<Option<&ImportMark>> {
        let Some(mark) = &self.manifest().imported else { return Ok(None) };
        // The collection may have been removed, and begun again, while that import ran.
        let knows =
            |label| Ok::<_, Error>(self.find_labelled(label)?.is_some() || self.is_retired(label)?);
        Ok((knows(&mark.root)? && knows(&mark.tip)?).then_some(mark))
    }

    /// Whether a version with this label was removed.
    pub(crate) fn is_retired(&self, label: &str) -> Result<bool> {
        self.has_retired(super::layout::index::label_hash(label))
    }

    pub(super) fn has_retired(&self, hash: u64) -> Result<bool> {
        Ok(self.find(|index| Ok(index.is_retired(hash)?.then_some(())))?.is_some())
    }

    /// The versions, oldest first.
    pub fn versions(&self) -> impl DoubleEndedIterator<Item = Result<Version>> {
        self.versions_from(0)
    }

    /// The versions from number `first` on, oldest first.
    pub fn versions_from(&self, first: u64) -> impl DoubleEndedIterator<Item = Result<Version>> {
        self.layers().iter().flat_map(move |layer| {
            let start = layer.query(|index| index.versions_below(first));
            let rows = start.as_ref().map_or(0..0, |&start| start..layer.index.version_count());
            start
                .err()
                .map(Err)
                .into_iter()
                .chain(rows.map(|row| layer.query(|index| index.version(row))))
        })
    }

    /// One document of a version.
    pub fn entry(&self, version: &Version, path: &str) -> Result<Entry> {
        self.entry_numbered(version.number, path)
    }

    pub(crate) fn entry_numbered(&self, version: u64, path: &str) -> Result<Entry> {
        self.find_entry(version, path)?.ok_or_else(|| self.no_such_path(path, Some(version)))
    }

    pub(crate) fn find_entry(&self, version: u64, path: &str) -> Result<Option<Entry>> {
        let found = self.find(|index| {
            index.path_row(path)?.map_or(Ok(None), |row| index.content_at(row, version))
        })?;
        found.map_or(Ok(None), |(layer, id)| self.entry_of(layer, path.to_owned(), id))
    }

    /// The entry that a change in `layer` makes, or none for a removal.
    pub(super) fn entry_of(&self, layer: &Layer, path: String, id: u64) -> Result<Option<Entry>> {
        if id == REMOVED {
            return Ok(None);
        }
        let row = self.content(id)?;
        let row = row.ok_or_else(|| layer.damaged("it refers to content that is not listed"))?;
        Ok(Some(Entry { path, content: row.content, id }))
    }

    /// The versions that added, changed or removed a document, oldest first.
    pub fn history(&self, path: &str) -> Result<Vec<Change>> {
        let change = |(layer, version, id)| {
            let content = self.entry_of(layer, String::new(), id)?.map(|entry| entry.content);
            Ok(Change { version, content })
        };
        self.changes_of(path)?.into_iter().map(change).collect()
    }

    /// Each change of a path, as its layer, version number and content number.
    pub(super) fn changes_of(&self, path: &str) -> Result<Vec<(&Layer, u64, u64)>> {
        let (mut changes, mut known) = (Vec::new(), false);
        for layer in self.layers() {
            let Some(row) = layer.query(|index| index.path_row(path))? else { continue };
            known = true;
            for change in layer.query(|index| index.changes(row, 0))? {
                let (version, id) = change.map_err(|fault| layer.damaged(fault))?;
                changes.push((&**layer, version, id));
            }
        }
        known.then_some(changes).ok_or_else(|| self.no_such_path(path, None))
    }

    pub(crate) fn holds(&self, content: Content) -> Result<bool> {
        Ok(self.find_content(content)?.is_some())
    }

    pub(super) fn find_content(&self, content: Content) -> Result<Option<(&Layer, ContentRow)>> {
        self.find(|index| index.content_hashed(content.sha256))
    }

    /// A content that some version holds, by its number.
    pub(super) fn content(&self, id: u64) -> Result<Option<ContentRow>> {
        Ok(self.find(|index| index.content_numbered(id))?.map(|(_, row)| row))
    }

    /// Like [`Self::content`], for a number from an index, so a missing one is damage.
    pub(super) fn listed_content(&self, id: u64) -> Result<ContentRow> {
        self.content(id)?
            .ok_or_else(|| self.damaged("its indexes refer to content that is not listed"))
    }

    /// Damage that no one index can be blamed for.
    pub(super) fn damaged(&self, reason: impl Into<Fault>) -> Error {
        Error::damaged(
            &self.place().storage.describe(&self.place().manifest_key(self.manifest().generation)),
            reason,
        )
    }
}

crate::debug::brief_debug!(Snapshot, |it| state: (&it.place().name, it.manifest().generation));
