//! The memory limit of the container, or other control group, that this process runs in.

use std::path::Path;
use std::sync::LazyLock;

/// The limit in bytes. None if there is none, as on systems other than Linux.
pub(crate) static MEMORY_LIMIT: LazyLock<Option<u64>> = LazyLock::new(|| {
    let groups = std::fs::read_to_string("/proc/self/cgroup").ok()?;
    memory_limit(&groups, Path::new("/sys/fs/cgroup"))
});

/// cgroup v1 reports "no limit" as a number above this.
const UNLIMITED: u64 = 1 << 62;

/// `usual` bytes, or `1 / share` of the container's limit if that is less.
pub(crate) fn default_memory(usual: u64, share: u64) -> u64 {
    MEMORY_LIMIT.map_or(usual, |limit| usual.min(limit / share))
}

/// The lowest limit of the cgroup and its ancestors. A container sees its own as the root.
fn memory_limit(groups: &str, root: &Path) -> Option<u64> {
    let limit_of = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (root, file) = match controllers {
            "" => (root.to_owned(), "memory.max"),
            _ if controllers.split(',').any(|name| name == "memory") => {
                (root.join("memory"), "memory.limit_in_bytes")
            }
            _ => return None,
        };
        let read = |group: &Path| {
            std::fs::read_to_string(root.join(group).join(file)).ok()?.trim().parse().ok()
        };
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(read).min()
    };
    groups.lines().filter_map(limit_of).min().filter(|&limit| limit < UNLIMITED)
}

#[test]
fn the_least_limit_above_the_process_counts() {
    let root = tempfile::tempdir().unwrap();
    for (file, limit) in [
        ("pods/memory.max", "5000"),
        ("pods/own/memory.max", "max"),
        ("memory/memory.limit_in_bytes", "9223372036854771712"),
        ("memory/old/memory.limit_in_bytes", "7000"),
    ] {
        let path = root.path().join(file);
        std::fs::create_dir_all(path.parent().unwrap())
            .and_then(|()| std::fs::write(path, limit))
            .unwrap();
    }
    for (groups, limit) in [
        ("0::/pods/own", Some(5000)),
        ("4:cpu,memory:/old/unseen\n0::/", Some(7000)),
        ("4:memory:/\n3:pids:/old", None),
    ] {
        assert_eq!(memory_limit(groups, root.path()), limit, "{groups}");
    }
}
