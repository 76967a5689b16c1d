//! Versions that change a part of the latest: `add --as FOLDER`, `ln` and `rm --path`.

use crate::process::Folder;

fn site() -> Folder {
    let folder = Folder::new();
    folder.sh("mkdir -p site/1.0/d site/1.0.1 site/_static new
        for file in index.html .nojekyll _static/a.css 1.0/a 1.0/d/b 1.0.1/a; do echo $file > site/$file; done
        chmod +x site/1.0/a; ln -s a site/1.0/link; echo new > new/a; echo more > new/c.txt");
    folder
}

fn tree(folder: &Folder, version: &str) -> String {
    folder.sh(&format!(
        "rm -rf out; gcis export c --version {version} -o out >&2; cd out
        find . ! -type d -printf '%P:%l\n' | sort | xargs"
    ))
}

#[test]
fn a_folder_is_replaced_whole_and_the_rest_stays() {
    let folder = site();
    folder.sh("gcis add c site");
    let first = tree(&folder, "1");
    assert_eq!(folder.sh("gcis add c new --as 1.0 --label new"), "2\n");
    assert_eq!(
        tree(&folder, "@new"),
        ".nojekyll: 1.0.1/a: 1.0/a: 1.0/c.txt: _static/a.css: index.html:\n"
    );
    assert_eq!(folder.sh("cat out/1.0/a; test ! -x out/1.0/a"), "new\n");
    assert_eq!(folder.sh("gcis ln c 1.0 stable -m Alias; gcis ln c 1.0.1 stable; gcis rm c --path 1.0/ --label less"), "3\n4\n5\n");
    assert_eq!(
        tree(&folder, "@less"),
        ".nojekyll: 1.0.1/a: _static/a.css: index.html: stable:1.0.1\n"
    );

    // A link or a document makes way for a folder, and globs see the paths within it.
    folder.sh("tar -c new | gcis add c - --as stable/ --strip-components 1 -g '/*.txt'; gcis add c new --as index.html -g a
        gcis ln c ../stable d/link; gcis rm c --path d; gcis rm c --path .nojekyll; gcis verify c");
    assert_eq!(tree(&folder, "latest"), "1.0.1/a: _static/a.css: index.html/a: stable/c.txt:\n");
    assert_eq!(tree(&folder, "1"), first);
}

#[test]
fn mistakes_change_nothing() {
    let folder = site();
    folder.sh("gcis add c site; mkdir empty");
    for (arguments, cause) in [
        ("add c empty --as 1.0", "rm --path"),
        ("add c new --as ../1.0", ".."),
        ("add c new --as /", "empty"),
        ("add c new --as index.html/x", "both a document and a folder"),
        ("add c new/a --as 1.0/", "only a folder or a tar"),
        ("add c new/a --as a -g a", "cannot be used"),
        ("ln c 1.0 1.0.1", "both a link and a folder"),
        ("ln none 1.0 stable", "none"),
        ("rm c --path 1", "\"1\""),
        ("rm c --path /", "\"\""),
        ("rm c --all --label x", "cannot be used"),
    ] {
        folder.fails(&Vec::from_iter(arguments.split(' ')), cause);
    }
    folder.sh("gcis ln c 1.0 d/stable");
    assert_eq!(folder.sh("gcis log c | wc -l"), "2\n");
}

#[test]
fn importing_the_top_of_a_site_says_what_to_do_instead() {
    let folder = site();
    let said = folder.sh("gcis import c site 2>&1 >/dev/null");
    assert!(
        said.lines().count() == 1 && said.contains("gcis add") && said.contains("--labels"),
        "{said}"
    );
    folder.ok(&["import", "d", "site", "--labels", "[0-9]*"]);
}
