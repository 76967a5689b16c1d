//! The most memory that the server's settings allow, and defaults that fit a container's limit.

use super::Config;

const MIB: u64 = 1 << 20;

/// Estimated bytes for the program, its threads and its look-up caches. Raising this or
/// `PER_CONNECTION` (also bytes) shrinks the defaults in a container; lowering them risks its
/// limit.
const BASE_BYTES: u64 = 128 * MIB;
const PER_CONNECTION: u64 = 300_000;

/// Unsent in-memory responses allowed for each of `max_queries`. More tolerates slow clients, but
/// each may take twice `max_batch_bytes`.
pub(super) const HELD_PER_QUERY: usize = 4;

/// Estimated bytes for a streamed batch or a download, beside twice its longest part.
const PER_STREAM: u64 = 32 * MIB;

/// One term of the memory formula, in bytes, and the settings that shrink it, in the order to try
/// them. Each setting is halved down to the minimum beside it.
type Term = (u64, &'static [(&'static str, u64)]);

impl Config {
    /// For FASTA indexes, digests and blames, which reads must not push out of the cache.
    pub fn table_budget(&self) -> u64 {
        self.cache / 2
    }

    fn terms(&self) -> [Term; 5] {
        let writers = if self.write_token.is_some() { self.max_writes as u64 + 1 } else { 0 };
        let queries = self.max_queries as u64;
        let held = self.max_batch_bytes.saturating_mul(2 * HELD_PER_QUERY as u64 * queries);
        let per_stream = self.max_batch_bytes.saturating_mul(2).saturating_add(PER_STREAM);
        [
            (self.cache.saturating_add(self.table_budget()), &[("cache", 16 * MIB)]),
            (
                self.memory.saturating_mul(writers),
                &[("max_writes", 2), ("memory", 32 * MIB), ("max_writes", 1)],
            ),
            (
                self.search_memory.saturating_mul(queries + 1).saturating_add(held),
                &[
                    ("max_queries", 4),
                    ("search_memory", 128 * MIB),
                    ("max_queries", 1),
                    ("search_memory", 16 * MIB),
                    ("max_batch_bytes", 4 * MIB),
                ],
            ),
            (per_stream.saturating_mul(self.max_streams as u64), &[("max_streams", 1)]),
            (PER_CONNECTION * self.max_connections as u64, &[("max_connections", 128)]),
        ]
    }

    /// The most bytes that the server can use, by the formula in `docs/operations.md`.
    pub fn most_memory(&self) -> u64 {
        self.terms().into_iter().map(|(bytes, _)| bytes).fold(BASE_BYTES, u64::saturating_add)
    }

    /// Halves a setting, but not below `least`. Returns whether it shrank.
    fn halve(&mut self, key: &str, least: u64) -> bool {
        let bytes =
            |value: &mut u64| std::mem::replace(value, least.max(*value / 2).min(*value)) > least;
        let count = |value: &mut usize| {
            let mut wide = *value as u64;
            let has_shrunk = bytes(&mut wide);
            *value = wide as usize;
            has_shrunk
        };
        match key {
            "cache" => bytes(&mut self.cache),
            "memory" => bytes(&mut self.memory),
            "search_memory" => bytes(&mut self.search_memory),
            "max_batch_bytes" => bytes(&mut self.max_batch_bytes),
            "max_writes" => count(&mut self.max_writes),
            "max_queries" => count(&mut self.max_queries),
            "max_streams" => count(&mut self.max_streams),
            _ => count(&mut self.max_connections),
        }
    }

    /// Shrinks the largest part of the formula until a tenth of `limit` is spare, or only settings
    /// that were `given` are left.
    pub(super) fn fit_within(&mut self, limit: u64, given: &[&str]) {
        while self.most_memory() > limit - limit / 10 {
            let mut terms = self.terms();
            terms.sort_by_key(|&(bytes, _)| std::cmp::Reverse(bytes));
            let mut steps =
                terms.iter().filter(|(bytes, _)| *bytes > 0).flat_map(|(_, steps)| *steps);
            if !steps.any(|&(key, least)| !given.contains(&key) && self.halve(key, least)) {
                return;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use clap::{Args, FromArgMatches};

    use super::*;
    use crate::server::Flags;

    fn writable(flags: &[String], limit: Option<u64>) -> Config {
        let command = Flags::augment_args(clap::Command::new("gcis")).no_binary_name(true);
        let flags = Flags::from_arg_matches(&command.get_matches_from(flags)).unwrap();
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(file.path(), "write_token = 'secret'").unwrap();
        flags.resolve_within(Some(file.path()), limit).unwrap()
    }

    #[test]
    fn defaults_give_way_to_a_limit_and_given_settings_do_not() {
        for limit in [512 * MIB, 1 << 30, 4 << 30, 8 << 30] {
            let config = writable(&["--cache=100MiB".to_owned()], Some(limit));
            assert!(
                (limit / 2..limit).contains(&config.most_memory()) && config.cache == 100 * MIB,
                "{limit}"
            );
        }
        assert_eq!(writable(&[], Some(64 << 30)).most_memory(), writable(&[], None).most_memory());
        assert!(writable(&[], Some(1)).memory >= crate::Options::MIN_MEMORY);
    }

    #[test]
    fn the_kubernetes_manifest_has_room_to_spare() {
        let manifest = include_str!("../../deploy/kubernetes.yaml");
        let setting = regex::Regex::new(r#"name: GCIS_(\w+), value: "?([^"}]+)"#).unwrap();
        let flags = setting
            .captures_iter(manifest)
            .map(|found| format!("--{}={}", found[1].to_lowercase().replace('_', "-"), &found[2]));
        assert!(manifest.contains("limits: {memory: 4Gi}"));
        assert!(writable(&Vec::from_iter(flags), None).most_memory() < 3300 * MIB);
    }
}
