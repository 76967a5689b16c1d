//! Regions and motifs on the command line.

use crate::process::Folder;
use crate::texts;

fn genome() -> Folder {
    let folder = Folder::new();
    let one =
        texts::wrapped("one first", &[&[b'A'; 158][..], b"GATTACA", &[b'C'; 300]].concat(), 80);
    folder.compressed("g.fa", [&one[..], b">two\r\ngatt\r\naca\r\n"].concat());
    folder.sh("gcis add c g.fa; echo GATTACA | gcis add c - --as notes");
    folder
}

#[test]
fn regions_come_from_archives_and_collections() {
    let (folder, expected) = (genome(), ">one:158-166\nAGATTACAC\n>two\ngattaca\n");
    folder.write("list", "\u{FEFF}one:158-166\r\n\r\ntwo");
    for source in ["extract g.fa.gcis", "cat c g.fa"] {
        for regions in ["--region one:158-166 --region two", "--region-file list"] {
            assert_eq!(folder.sh(&format!("gcis {source} {regions}")), expected);
        }
    }
    folder.fails(&["cat", "c", "g.fa", "--region", "three"], "no sequence \"three\"");
    folder.fails(&["cat", "c", "notes", "--region", "one"], "not FASTA");
    folder.fails(&["cat", "c", "g.fa", "--region-file", "g.fa"], "line 1");
    folder.fails(&["extract", "g.fa.gcis", "0", "5", "--region", "one"], "cannot be used with");
}

#[test]
fn a_motif_is_printed_with_its_record_and_position() {
    let folder = genome();
    assert_eq!(folder.sh("gcis search g.fa.gcis --offsets --fasta -i GATTACA"), "one:159\ntwo:1\n");
    assert_eq!(
        folder.sh("gcis search c --offsets --fasta GATTACA"),
        "1:g.fa:one:159\n2:g.fa:one:159\n"
    );
    let hit = folder.json(&["search", "g.fa.gcis", "--offsets", "--fasta", "--json", "GATTACA"]);
    assert_eq!(
        (&hit["record"], &hit["offset"], &hit["length"]),
        (&"one".into(), &170.into(), &8.into())
    );
    folder.fails(&["search", "c", "--offsets", "--fasta", "-g", "notes", "GATTACA"], "not FASTA");
}
