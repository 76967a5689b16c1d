//! The source's imports: folders use only those before them, and no files import each other.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use syn::visit::Visit;

/// A module's path from the crate's root, or that of an item in one.
type Name = Vec<String>;

/// What one file names outside itself, tests apart.
#[derive(Default)]
struct Imports {
    /// Those of `use` declarations, by the name that each gives.
    uses: Vec<(String, Name)>,
    /// Paths that are written out where they are used.
    paths: Vec<Name>,
}

fn is_for_tests(attributes: &[syn::Attribute]) -> bool {
    let is_test =
        |list: &syn::MetaList| list.path.is_ident("cfg") && list.tokens.to_string() == "test";
    attributes.iter().any(|attribute| {
        attribute.path().is_ident("test") || attribute.meta.require_list().is_ok_and(is_test)
    })
}

impl Imports {
    fn add_uses(&mut self, prefix: &[String], tree: &syn::UseTree) {
        let with = |name: &syn::Ident| match name == "self" && !prefix.is_empty() {
            true => prefix.to_vec(),
            false => [prefix, &[name.to_string()]].concat(),
        };
        match tree {
            syn::UseTree::Path(path) => self.add_uses(&with(&path.ident), &path.tree),
            syn::UseTree::Group(group) => {
                group.items.iter().for_each(|it| self.add_uses(prefix, it))
            }
            syn::UseTree::Name(name) => {
                let path = with(&name.ident);
                self.uses.push((path[path.len() - 1].clone(), path))
            }
            syn::UseTree::Rename(name) => {
                self.uses.push((name.rename.to_string(), with(&name.ident)))
            }
            syn::UseTree::Glob(_) => self.paths.push(prefix.to_vec()),
        }
    }
}

impl Visit<'_> for Imports {
    fn visit_item(&mut self, item: &syn::Item) {
        match item {
            syn::Item::Fn(function) if is_for_tests(&function.attrs) => {}
            // A module within the file has only tests or re-exports.
            syn::Item::Mod(_) => {}
            syn::Item::Use(declaration) => self.add_uses(&[], &declaration.tree),
            item => syn::visit::visit_item(self, item),
        }
    }

    fn visit_path(&mut self, path: &syn::Path) {
        if path.segments.len() > 1 {
            self.paths.push(path.segments.iter().map(|part| part.ident.to_string()).collect());
        }
        syn::visit::visit_path(self, path);
    }

    /// `pub(in crate::store)` imports nothing.
    fn visit_visibility(&mut self, _: &syn::Visibility) {}
}

/// A crate's files, by their modules.
struct Source(BTreeMap<Name, Imports>);

impl Source {
    fn read(folder: &str) -> Self {
        let mut source = Self(BTreeMap::new());
        source.add(&root().join(folder), &[]);
        source
    }

    fn add(&mut self, folder: &Path, module: &[String]) {
        for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
            let stem = path.file_stem().unwrap().to_str().unwrap().to_owned();
            let name = match stem.as_str() {
                "tests" | "main" => continue,
                "mod" | "lib" => module.to_vec(),
                _ => [module, &[stem]].concat(),
            };
            if path.is_dir() {
                self.add(&path, &name);
            } else if path.extension().is_some_and(|extension| extension == "rs") {
                let file = syn::parse_file(&std::fs::read_to_string(path).unwrap()).unwrap();
                self.0.entry(name).or_default().visit_file(&file);
            }
        }
    }

    /// The module that defines what `path` names in `from`, past any re-exports. None for another crate.
    fn definer(&self, from: &Name, path: &[String]) -> Option<Name> {
        let mut module = from.clone();
        for (place, part) in path.iter().enumerate() {
            let child = [&module[..], std::slice::from_ref(part)].concat();
            let import =
                self.0[&module].uses.iter().find(|(name, full)| name == part && full[0] != *part);
            match (part.as_str(), import) {
                ("crate", _) => module.clear(),
                ("super", _) => drop(module.pop()),
                ("self", _) => {}
                _ if self.0.contains_key(&child) => module = child,
                (_, Some((_, full))) => {
                    return self.definer(&module, &[full, &path[place + 1..]].concat());
                }
                _ if place == 0 => return None,
                _ => break,
            }
        }
        Some(module)
    }

    /// For each module, the others that it imports from.
    fn graph(&self) -> BTreeMap<&Name, BTreeSet<Name>> {
        let imported = |module: &Name, imports: &Imports| {
            let paths = imports.uses.iter().map(|(_, path)| path).chain(&imports.paths);
            paths.filter_map(|path| self.definer(module, path)).filter(|it| it != module).collect()
        };
        self.0.iter().map(|(module, imports)| (module, imported(module, imports))).collect()
    }
}

fn root() -> PathBuf {
    env!("CARGO_MANIFEST_DIR").into()
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    for folder in ["src", "python/src"] {
        let source = Source::read(folder);
        let mut graph = source.graph();
        // What imports nothing that is left, or is imported by nothing that is, is in no circle.
        loop {
            let left = graph.clone();
            graph.retain(|module, imported| {
                imported.iter().any(|other| left.contains_key(other))
                    && left.values().any(|imported| imported.contains(*module))
            });
            if graph.len() == left.len() {
                break;
            }
        }
        let names = Vec::from_iter(graph.keys().map(|module| module.join("::")));
        assert!(names.is_empty(), "circles in {folder} among {names:#?}");
    }
}

/// The order is that of the table in the docs, which must list every folder and file of `src`.
#[test]
fn each_folder_uses_only_those_above_it() {
    let page = std::fs::read_to_string(root().join("docs/architecture.md")).unwrap();
    let table = page.split("\n## ").next().unwrap().lines();
    let rows =
        Vec::from_iter(table.filter_map(|line| line.strip_prefix("| `")?.split(['`', '.']).next()));
    let rank = |module: &Name| {
        let rank = rows.iter().position(|row| *row == module[0]);
        rank.unwrap_or_else(|| panic!("the table lacks {}", module[0]))
    };
    let source = Source::read("src");
    for (module, imported) in source.graph().into_iter().filter(|(module, _)| !module.is_empty()) {
        for other in imported.iter().filter(|other| !other.is_empty()) {
            assert!(rank(other) <= rank(module), "{module:?} uses {other:?}");
        }
    }
}
