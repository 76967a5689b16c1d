//! Real processes that are killed, and that race.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use crate::process::Folder;
use crate::texts;

#[test]
fn writers_killed_at_random_lose_no_acknowledged_version() {
    let folder = Folder::new();
    let texts = texts::revisions(texts::prose(1, 60_000), 2, 90);
    texts.iter().enumerate().for_each(|(n, text)| folder.write(&format!("in/{n}/doc"), text));
    let write = |writer: usize| {
        let (mut rng, mut acknowledged) = (fastrand::Rng::with_seed(writer as u64), Vec::new());
        for n in (writer..texts.len()).step_by(3) {
            let (source, label) = (format!("in/{n}"), n.to_string());
            let add = ["add", "c", &source, "--label", &label];
            let arguments = if n % 10 == 9 { &["compact", "c"][..] } else { &add };
            let mut child = folder.command(arguments).spawn().unwrap();
            if rng.u8(..3) > 0 {
                std::thread::sleep(Duration::from_micros(rng.u64(..60_000)));
                child.kill().unwrap();
            }
            acknowledged.extend((child.wait().unwrap().success() && n % 10 != 9).then_some(label));
        }
        acknowledged
    };
    let acknowledged = std::thread::scope(|scope| {
        [0, 1, 2]
            .map(|writer| scope.spawn(move || write(writer)))
            .map(|thread| thread.join().unwrap())
            .concat()
    });
    let log = folder.json(&["log", "c", "--json"]);
    let labels: Vec<_> =
        log.as_array().unwrap().iter().map(|version| version["label"].as_str().unwrap()).collect();
    assert!(
        acknowledged.len() > 10
            && acknowledged.iter().all(|label| labels.contains(&label.as_str()))
    );
    for label in labels {
        assert!(
            folder.ok(&["cat", "c", "doc", "--version", &format!("@{label}")])
                == texts[label.parse::<usize>().unwrap()]
        );
    }
    assert_eq!(
        folder.sh("gcis compact c >&2; gcis verify c >&2; find gcis-store -type f | wc -l").trim(),
        "3"
    );
}

#[test]
fn a_file_that_changes_is_stored_whole_or_refused() {
    let (folder, stop) = (Folder::new(), AtomicBool::new(false));
    folder.write("d/file", "");
    std::thread::scope(|scope| {
        scope.spawn(|| {
            for byte in (0..=255).cycle().take_while(|_| !stop.load(Relaxed)) {
                folder.write("d/file", vec![byte; 300_000]);
            }
        });
        let outputs: Vec<_> = (0..10).map(|_| folder.run(&["add", "c", "d"], b"")).collect();
        stop.store(true, Relaxed);
        for output in outputs {
            assert!(
                output.status.success()
                    || String::from_utf8_lossy(&output.stderr).contains("kept changing")
            );
        }
    });
    folder.sh("gcis add c d; gcis verify c");
}
