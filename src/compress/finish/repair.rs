//! Re-Pair (Larsson and Moffat, 1999) over the right-hand sides of a grammar, in linear time.
//!
//! All occurrences of a pair appear at once, when the newer of its symbols is made. So each pair
//! has a fixed list of places, checked when its turn comes, and no hash table is needed.

use crate::grammar::{Body, Draft, Symbol};

/// Marks a cell whose symbol was merged away. The cells at both ends of a gap hold its length.
const GAP: u32 = 1 << 31;

/// Stands between right-hand sides, and pairs with nothing.
const FENCE: u32 = GAP - 1;

/// Counts below this have their own priority. Larger ones share it with those within an eighth.
const EXACT_COUNTS: usize = 16;

#[derive(Clone, Copy)]
struct Pair {
    left: Symbol,
    right: Symbol,
    /// Its places are `places[start..][..count]`, ascending; some may have been overwritten.
    start: u32,
    count: u32,
}

fn priority(count: usize) -> usize {
    if count < EXACT_COUNTS {
        return count;
    }
    let shift = count.ilog2() as usize - 3;
    8 * shift + (count >> shift)
}

#[derive(Default)]
struct Cells(Vec<u32>);

impl Cells {
    #[inline]
    fn after(&self, place: u32) -> u32 {
        let cell = self.0[place as usize + 1];
        place + 1 + if cell & GAP == 0 { 0 } else { cell & !GAP }
    }

    #[inline]
    fn before(&self, place: u32) -> u32 {
        let cell = self.0[place as usize - 1];
        place - 1 - if cell & GAP == 0 { 0 } else { cell & !GAP }
    }

    #[inline]
    fn at(&self, place: u32) -> Symbol {
        self.0[place as usize]
    }

    /// The places that still hold the pair. With no branch, their cache misses overlap.
    #[inline]
    fn holding(&self, places: &[u32], pair: Pair, held: &mut Vec<u32>) {
        held.resize(places.len(), 0);
        let mut count = 0;
        for &place in places {
            // If `place` is inside a gap, `after` returns garbage, so clamp it.
            let next = (self.after(place) as usize).min(self.0.len() - 1);
            held[count] = place;
            count += usize::from((self.at(place) == pair.left) & (self.0[next] == pair.right));
        }
        held.truncate(count);
    }

    #[inline]
    fn merge(&mut self, place: u32, symbol: Symbol) {
        let second = self.after(place);
        let end = self.after(second);
        let gap = GAP | (end - place - 1);
        self.0[place as usize] = symbol;
        for cell in [place + 1, second, end - 1] {
            self.0[cell as usize] = gap;
        }
    }
}

/// The pairs that occur more than once, by priority.
#[derive(Default)]
struct Queue {
    by_priority: Vec<Vec<Pair>>,
    places: Vec<u32>,
    /// Scratch for grouping, indexed by symbol; zero between uses.
    tally: Vec<u32>,
}

impl Queue {
    fn push(&mut self, pair: Pair) {
        let priority = priority(pair.count as usize);
        if self.by_priority.len() <= priority {
            self.by_priority.resize_with(priority + 1, Vec::new);
        }
        self.by_priority[priority].push(pair);
    }

    /// The most frequent pair, and the priority it was filed under.
    fn pop(&mut self) -> Option<(Pair, usize)> {
        loop {
            if let Some(pair) = self.by_priority.last_mut()?.pop() {
                return Some((pair, self.by_priority.len() - 1));
            }
            self.by_priority.pop();
        }
    }

    /// Every 16th turn, prefetches the cells of the next 16 pairs, so their cache misses overlap.
    fn read_ahead(&self, cells: &Cells, turn: usize) {
        const AHEAD: usize = 16;
        if let Some(next) = self.by_priority.last().filter(|_| turn.is_multiple_of(AHEAD)) {
            let ends = next.iter().rev().take(AHEAD).flat_map(|p| [p.start, p.start + p.count - 1]);
            let read = ends.fold(0, |all, index| all ^ cells.at(self.places[index as usize]));
            std::hint::black_box(read);
        }
    }

    /// Queues the pairs of one symbol, given as its `(neighbour, place of the pair)`s.
    fn add_pairs(&mut self, neighbours: &[(Symbol, u32)], pair: impl Fn(Symbol) -> [Symbol; 2]) {
        const PLACED: u32 = 1 << 31;
        if neighbours.len() < 2 {
            return;
        }
        for &(neighbour, _) in neighbours {
            self.tally[neighbour as usize] += 1;
        }
        for &(neighbour, place) in neighbours {
            let mut tally = self.tally[neighbour as usize];
            if tally == 1 {
                continue;
            }
            if tally & PLACED == 0 {
                let ([left, right], start) = (pair(neighbour), self.places.len() as u32);
                self.push(Pair { left, right, start, count: tally });
                self.places.resize((start + tally) as usize, 0);
                tally = PLACED | start;
            }
            self.places[(tally & !PLACED) as usize] = place;
            self.tally[neighbour as usize] = tally + 1;
        }
        for &(neighbour, _) in neighbours {
            self.tally[neighbour as usize] = 0;
        }
    }

    /// Queues every pair of the untouched cells, sorting their places by left symbol first.
    fn add_all(&mut self, cells: &[u32], symbols: usize) {
        let pairs = || (0u32..).zip(cells.windows(2)).filter(|(_, w)| w[0].max(w[1]) != FENCE);
        let mut ends = vec![0u32; symbols];
        pairs().for_each(|(_, pair)| ends[pair[0] as usize] += 1);
        let mut total = 0;
        for end in &mut ends {
            total += std::mem::replace(end, total);
        }
        let mut sorted = vec![(0, 0); total as usize];
        for (place, pair) in pairs() {
            let end = &mut ends[pair[0] as usize];
            sorted[*end as usize] = (pair[1], place);
            *end += 1;
        }
        self.tally = vec![0; symbols];
        let mut start = 0;
        for (left, end) in (0..).zip(ends) {
            self.add_pairs(&sorted[start..end as usize], |right| [left, right]);
            start = end as usize;
        }
    }
}

/// Gives each repeated pair of neighbouring symbols a rule, most frequent first.
///
/// A right-hand side may shrink to one symbol, which leaves a run of one for pruning to remove.
pub(in crate::compress) fn repair(mut draft: Draft) -> Draft {
    let mut cells = Cells(Vec::with_capacity(draft.symbol_count() + draft.rule_count() + 1));
    cells.0.push(FENCE);
    for rule in draft.rules() {
        cells.0.extend_from_slice(draft.children(rule));
        cells.0.push(FENCE);
    }
    let mut queue = Queue::default();
    queue.add_all(&cells.0, draft.next_symbol() as usize);
    let old_rules = draft.rules();
    replace_pairs(&mut cells, queue, &mut draft);

    let mut cells = cells.0;
    let mut kept = 0;
    for index in 0..cells.len() {
        let cell = cells[index];
        cells[kept] = cell;
        kept += usize::from(cell & GAP == 0);
    }
    cells.truncate(kept);
    let mut rewritten = cells[1..].split(|&cell| cell == FENCE);
    let symbols = cells.len() + 2 * (draft.next_symbol() - old_rules.end) as usize;
    let mut result = Draft::with_capacity(draft.rule_count(), symbols);
    for rule in draft.rules() {
        let body = match old_rules.contains(&rule).then(|| rewritten.next()).flatten() {
            None | Some([]) => draft.body(rule),
            Some(symbols) => Body::of(symbols),
        };
        result.push(body, draft.length(rule));
    }
    (result.literals, result.roots) = (draft.literals, draft.roots);
    result
}

fn replace_pairs(cells: &mut Cells, mut queue: Queue, draft: &mut Draft) {
    let (mut merged, mut neighbours) = (Vec::new(), Vec::new());
    for turn in 0.. {
        queue.read_ahead(cells, turn);
        let Some((pair, filed_under)) = queue.pop() else { break };
        let places = &mut queue.places[pair.start as usize..][..pair.count as usize];
        cells.holding(places, pair, &mut merged);
        if merged.len() < 2 {
            continue;
        }
        if priority(merged.len()) < filed_under {
            places[..merged.len()].copy_from_slice(&merged);
            queue.push(Pair { count: merged.len() as u32, ..pair });
            continue;
        }
        let symbol = draft.join(&[pair.left, pair.right]);
        queue.tally.push(0);
        merged.retain(|&place| {
            // In a run, one occurrence can take the first symbol of the next.
            let intact = cells.at(place) == pair.left;
            if intact {
                cells.merge(place, symbol);
            }
            intact
        });

        neighbours.clear();
        let before = merged.iter().map(|&place| cells.before(place));
        let before = before.map(|place| (cells.at(place), place));
        neighbours.extend(before.filter(|&(left, _)| left != FENCE && left != symbol));
        queue.add_pairs(&neighbours, |left| [left, symbol]);

        neighbours.clear();
        let after = merged.iter().map(|&place| (cells.at(cells.after(place)), place));
        neighbours.extend(after.filter(|&(right, _)| right != FENCE));
        queue.add_pairs(&neighbours, |right| [symbol, right]);
    }
}
