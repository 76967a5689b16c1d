//! Writes a draft as one row of symbols, each rule spelled out where it is first used.
//!
//! Every choice here weighs estimates of bits. A reference also costs a read a trip to memory,
//! which is counted as some bits more.

use foldhash::HashMap;

use super::classes::{FREQUENT_ENTRY, MAX_WORD};
use crate::grammar::{Body, Draft, FIRST_RULE, Symbol};
use crate::succinct::width_of;

/// About the bits of a reference's class, and of a start in its block's header.
const CLASS_BITS: u32 = 5;
const START_BITS: u32 = 8;

/// The bits that a reference's trip to memory counts as. At 0 reads are 15% slower and no file is
/// smaller; at 24 they are 7% faster, and files are 2% larger.
const TRIP_BITS: u32 = 12;

/// The bits that a word's byte counts as, including other words' longer codes. More gives fewer.
const WORD_BYTE_BITS: u64 = 10;

/// A longer rule, in bytes, is always cheaper to refer to than to spell again.
const LONGEST_SHORT: u64 = 64;

/// A frequent rule's entry has 16 bits for its length.
const LONGEST_FREQUENT: u64 = 1 << 16;

/// A symbol of the row.
#[derive(Clone, Copy)]
pub(super) struct Use {
    pub symbol: Symbol,
    /// Where in the row the rule is spelled out; or [`WORD`]; or [`LEAF`] for a literal or a run.
    pub source: u32,
}

pub(super) const WORD: u32 = u32::MAX;
pub(super) const LEAF: u32 = u32::MAX - 1;
const UNSPELLED: u32 = u32::MAX - 2;

#[derive(Clone, Copy)]
struct State {
    source: u32,
    /// About the bits that a use of a short rule takes.
    bits: u8,
    /// A reference whose distance has more bits than this is dearer than spelling the rule again.
    distance_bits: u8,
}

pub(super) struct Spelled {
    pub row: Vec<Use>,
    /// Whether the dictionary lists the rule at each place of the row.
    pub is_frequent: Vec<bool>,
    /// The rules and words that are used, children first.
    pub order: Vec<Symbol>,
}

/// Makes each run a sequence of powers of two of its symbol, but for a long run of one byte.
fn replace_runs(draft: &mut Draft) {
    let mut powers = HashMap::<Symbol, Vec<Symbol>>::default();
    for rule in draft.rules() {
        let Body::Run(child) = draft.body(rule) else { continue };
        let count = draft.length(rule) / draft.length(child);
        if child < FIRST_RULE && count > LONGEST_SHORT {
            continue;
        }
        let powers = powers.entry(child).or_insert_with(|| vec![child]);
        while 1 << powers.len() < count {
            powers.push(draft.join(&[powers[powers.len() - 1]; 2]));
        }
        let bits = (0..width_of(count) as usize).rev().filter(|bit| count >> bit & 1 == 1);
        let symbols = match count.is_power_of_two() {
            true => vec![powers[count.ilog2() as usize - 1]; 2],
            false => bits.map(|bit| powers[bit]).collect(),
        };
        draft.set_children(rule, &symbols);
    }
}

fn bits_of_share(uses: u32, total: usize) -> u32 {
    (total as f32 / uses.max(1) as f32).log2().round() as u32
}

/// Decides which rules become words. Also returns the short rules, shortest first.
fn choose_words(draft: &Draft) -> (Vec<State>, Vec<Symbol>) {
    let mut all_uses = vec![0u32; draft.next_symbol() as usize];
    draft.all_children().iter().chain(&draft.roots).for_each(|&s| all_uses[s as usize] += 1);
    let mut short = Vec::from_iter(draft.rules().filter(|&r| draft.length(r) <= LONGEST_SHORT));
    short.sort_by_cached_key(|&rule| draft.length(rule) as u8);
    let total = draft.symbol_count() + 1;
    let typical_distance = width_of(total as u64 / 16);
    let new_state = |(symbol, &uses)| State {
        source: if symbol < FIRST_RULE { WORD } else { UNSPELLED },
        bits: bits_of_share(uses, total) as u8,
        distance_bits: u8::MAX,
    };
    let mut states = Vec::from_iter((0..).zip(&all_uses).map(new_state));
    let reference_bits = |rule| CLASS_BITS + width_of(draft.length(rule)) + TRIP_BITS;
    let spelled_bits = |states: &[State], rule| match draft.children(rule) {
        [] => u8::MAX.into(),
        children => children.iter().map(|&child| u32::from(states[child as usize].bits)).sum(),
    };
    // Two rounds: a rule's saving depends on its children's costs, which depend on the choice.
    for _ in 0..2 {
        let mut uses = all_uses.clone();
        for &rule in short.iter().rev() {
            let (count, length) = (u64::from(uses[rule as usize]), draft.length(rule));
            let first: u32 = spelled_bits(&states, rule);
            let later = first.min(reference_bits(rule) + typical_distance);
            let as_rule = u64::from(first + START_BITS - later) + count * u64::from(later);
            let each = bits_of_share(count as u32, total);
            let as_word = WORD_BYTE_BITS * length + count * u64::from(each);
            let is_word = length <= MAX_WORD as u64 && count > 1 && as_word < as_rule;
            states[rule as usize].source = if is_word { WORD } else { UNSPELLED };
            if is_word || count == 0 {
                draft.children(rule).iter().for_each(|&child| uses[child as usize] -= 1);
            }
        }
        for symbol in (0..FIRST_RULE).chain(short.iter().copied()) {
            let (count, spelled) = (uses[symbol as usize], spelled_bits(&states, symbol));
            let (state, shared) = (&mut states[symbol as usize], bits_of_share(count, total));
            let listed = shared + 8 * FREQUENT_ENTRY as u32 / count.max(1) + TRIP_BITS;
            let best = spelled.min(listed).min(reference_bits(symbol) + typical_distance);
            state.bits = if state.source == WORD { shared } else { best } as u8;
            let spare = spelled.saturating_sub(reference_bits(symbol)) as u8;
            state.distance_bits = if spelled < listed { spare } else { u8::MAX };
        }
    }
    (states, short)
}

/// Marks the references that are cheaper through the dictionary, where that pays for the entry.
fn choose_frequent(draft: &Draft, row: &[Use]) -> Vec<bool> {
    let references = || row.iter().enumerate().filter(|(_, used)| used.source < UNSPELLED);
    let [mut uses, mut savings] = [(); 2].map(|()| vec![0u32; draft.next_symbol() as usize]);
    references().for_each(|(_, used)| uses[used.symbol as usize] += 1);
    let saving = |place: usize, Use { symbol, source }: Use| match uses[symbol as usize] {
        count if count > 2 && draft.length(symbol) <= LONGEST_FREQUENT && source < 1 << 24 => {
            let fields =
                width_of(place as u64 - u64::from(source)) + width_of(draft.length(symbol));
            (fields + 2).saturating_sub(bits_of_share(count, row.len()))
        }
        _ => 0,
    };
    let mut is_frequent = vec![false; row.len()];
    for (place, &used) in references() {
        let bits = saving(place, used);
        savings[used.symbol as usize] = savings[used.symbol as usize].saturating_add(bits);
        is_frequent[place] = bits > 0;
    }
    let pays = |used: &Use| savings[used.symbol as usize] > 8 * FREQUENT_ENTRY as u32;
    references().for_each(|(place, used)| is_frequent[place] &= pays(used));
    is_frequent
}

/// The draft must have no run of one.
pub(super) fn spell(draft: &mut Draft) -> Spelled {
    replace_runs(draft);
    let (mut states, mut order) = choose_words(draft);
    let mut row = Vec::with_capacity(draft.symbol_count());
    // Each open rule, with what is left of its parent.
    let (mut open, mut rest) = (Vec::new(), draft.roots.iter());
    loop {
        let Some(&symbol) = rest.next() else {
            let Some((rule, outer)) = open.pop() else { break };
            order.extend((draft.length(rule) > LONGEST_SHORT).then_some(rule));
            rest = outer;
            continue;
        };
        let (state, here) = (&mut states[symbol as usize], row.len() as u32);
        let is_near = || width_of((here - state.source).into()) <= state.distance_bits.into();
        if state.source == WORD || state.source != UNSPELLED && is_near() {
            row.push(Use { symbol, source: state.source });
            continue;
        }
        state.source = here;
        let children = if let Body::Sequence(all) = draft.body(symbol) { all } else { &[] };
        open.push((symbol, std::mem::replace(&mut rest, children.iter())));
        row.extend(children.is_empty().then_some(Use { symbol, source: LEAF }));
    }
    drop(states);
    Spelled { is_frequent: choose_frequent(draft, &row), row, order }
}
