//! A literal whose every occurrence is wanted, prepared for Knuth-Morris-Pratt.

use memchr::memmem::Finder;

/// The length of a partial match.
type State = u32;

pub(in crate::search) struct Literal {
    finder: Finder<'static>,
    /// The longest proper border of each prefix, by its length.
    borders: Vec<State>,
    ignore_case: bool,
}

impl Literal {
    /// `bytes` must not be empty.
    pub fn new(bytes: &[u8], ignore_case: bool) -> Self {
        let bytes = if ignore_case { bytes.to_ascii_lowercase() } else { bytes.to_vec() };
        let finder = Finder::new(&bytes).into_owned();
        let mut literal = Self { finder, borders: vec![0, 0], ignore_case };
        for (length, &byte) in bytes.iter().enumerate().skip(1) {
            literal.borders.push(literal.step(literal.borders[length], byte));
        }
        literal
    }

    pub fn bytes(&self) -> &[u8] {
        self.finder.needle()
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.finder.needle().len()
    }

    #[inline]
    pub fn step(&self, mut state: State, byte: u8) -> State {
        let byte = if self.ignore_case { byte.to_ascii_lowercase() } else { byte };
        let bytes = self.finder.needle();
        while state > 0 && bytes[state as usize] != byte {
            state = self.borders[state as usize];
        }
        state + State::from(bytes[state as usize] == byte)
    }

    /// The state to continue from after a full match.
    #[inline]
    pub fn after_match(&self) -> State {
        self.borders[self.len()]
    }

    /// Reads `text` in `state`, visits the end of each occurrence, and returns the state after.
    pub fn read(&self, text: &[u8], mut state: State, visit: &mut dyn FnMut(usize)) -> State {
        for (end, &byte) in (1..).zip(text) {
            state = self.step(state, byte);
            if state as usize == self.len() {
                visit(end);
                state = self.after_match();
            }
        }
        state
    }

    /// Visits the end of each occurrence that lies wholly in `text`.
    pub fn find_all(&self, text: &[u8], visit: &mut dyn FnMut(usize)) {
        let lowered = self.ignore_case.then(|| text.to_ascii_lowercase());
        let text = lowered.as_deref().unwrap_or(text);
        let mut at = 0;
        while let Some(found) = self.finder.find(&text[at..]) {
            at += found + self.len();
            visit(at);
            // Searching afresh for each overlapping occurrence would take quadratic time.
            let mut state = self.after_match();
            while state > 0 && at < text.len() {
                state = self.read(&text[at..=at], state, &mut |_| visit(at + 1));
                at += 1;
            }
        }
    }
}
