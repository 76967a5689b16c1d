//! The parts of SA-IS (Nong, Zhang and Chan, 2009) that GCIS and suffix sorting share: types,
//! induced sorting and naming.

/// A slot of the suffix array that holds nothing yet.
pub(super) const EMPTY: u32 = u32::MAX;

/// A byte of the text, or a name in a reduced string.
pub(super) trait Letter: Copy + Ord + Into<u32> {
    #[inline]
    fn index(self) -> usize {
        self.into() as usize
    }
}

impl Letter for u8 {}
impl Letter for u32 {}

/// One level's string, with the type of each suffix and the size of each bucket.
pub(super) struct Classified<'a, T> {
    text: &'a [T],
    s_types: Vec<u64>,
    bucket_sizes: Vec<u32>,
}

impl<'a, T: Letter> Classified<'a, T> {
    /// Classifies from right to left. The last letter is L-type, being above the sentinel.
    pub fn new(text: &'a [T], alphabet: usize) -> Self {
        let (mut s_types, mut is_s) = (vec![0; text.len().div_ceil(64)], false);
        for (i, pair) in text.windows(2).enumerate().rev() {
            is_s = (pair[0] < pair[1]) | (pair[0] == pair[1]) & is_s;
            s_types[i / 64] |= u64::from(is_s) << (i % 64);
        }
        let mut bucket_sizes = vec![0; alphabet];
        text.iter().for_each(|letter| bucket_sizes[letter.index()] += 1);
        Self { text, s_types, bucket_sizes }
    }

    #[inline]
    fn is_s(&self, i: usize) -> bool {
        self.s_types[i / 64] >> (i % 64) & 1 == 1
    }

    #[inline]
    fn is_lms(&self, i: usize) -> bool {
        i > 0 && self.is_s(i) & !self.is_s(i - 1)
    }

    /// The LMS positions from left to right, without the sentinel's.
    pub fn lms_positions(&self) -> impl Iterator<Item = usize> {
        (1..self.text.len()).filter(|&i| self.is_lms(i))
    }

    /// The first LMS position after `i`, which at the latest is the sentinel's.
    pub fn next_lms(&self, i: usize) -> usize {
        (i + 1..self.text.len()).find(|&i| self.is_lms(i)).unwrap_or(self.text.len())
    }

    fn bucket_heads(&self) -> Vec<u32> {
        let head = |sum: &mut u32, &size| Some(std::mem::replace(sum, *sum + size));
        self.bucket_sizes.iter().scan(0, head).collect()
    }

    /// One past the last slot of each bucket.
    pub fn bucket_tails(&self) -> Vec<u32> {
        let mut tails = self.bucket_heads();
        tails.iter_mut().zip(&self.bucket_sizes).for_each(|(head, size)| *head += size);
        tails
    }

    #[inline]
    pub fn insert_at_tail(&self, sa: &mut [u32], tails: &mut [u32], suffix: usize) {
        let tail = &mut tails[self.text[suffix].index()];
        *tail -= 1;
        sa[*tail as usize] = suffix as u32;
    }

    /// Steps 3 and 4: from LMS suffixes at the tails of their buckets, places all the others.
    pub fn induce(&self, sa: &mut [u32]) {
        let before = |suffix: u32| (suffix != EMPTY && suffix > 0).then(|| suffix as usize - 1);
        let mut heads = self.bucket_heads();
        let mut insert_at_head = |sa: &mut [u32], suffix: usize| {
            let head = &mut heads[self.text[suffix].index()];
            sa[*head as usize] = suffix as u32;
            *head += 1;
        };
        // The sentinel is the smallest suffix, so it induces first.
        if let Some(last) = self.text.len().checked_sub(1) {
            insert_at_head(sa, last);
        }
        for i in 0..sa.len() {
            if let Some(suffix) = before(sa[i]).filter(|&suffix| !self.is_s(suffix)) {
                insert_at_head(sa, suffix);
            }
        }
        drop(heads);
        let mut tails = self.bucket_tails();
        for i in (0..sa.len()).rev() {
            if let Some(suffix) = before(sa[i]).filter(|&suffix| self.is_s(suffix)) {
                self.insert_at_tail(sa, &mut tails, suffix);
            }
        }
    }

    /// Sorts the LMS-substrings, leaves their positions at the front of `sa`, and counts them.
    pub fn sort_lms_substrings(&self, sa: &mut [u32]) -> usize {
        sa.fill(EMPTY);
        let mut tails = self.bucket_tails();
        self.lms_positions().for_each(|position| self.insert_at_tail(sa, &mut tails, position));
        drop(tails);
        self.induce(sa);
        let mut count = 0;
        for i in 0..sa.len() {
            if self.is_lms(sa[i] as usize) {
                sa[count] = sa[i];
                count += 1;
            }
        }
        count
    }

    /// Names the `sorted` LMS-substrings by rank, and leaves the reduced string at the front of
    /// `spare`, which needs half as many slots as the text. Calls `on_new` with each distinct
    /// substring, less its last letter, in order. Returns the number of names.
    pub fn name(
        &self,
        sorted: &[u32],
        spare: &mut [u32],
        mut on_new: impl FnMut(&'a [T]),
    ) -> usize {
        spare.fill(EMPTY);
        let (mut names, mut previous) = (0, None);
        for &start in sorted {
            let (start, end) = (start as usize, self.next_lms(start as usize));
            // Equal letters up to an LMS position have equal types. Only one substring ends with
            // the sentinel.
            let substring = self.text.get(start..=end);
            if substring.is_none() || substring != previous {
                on_new(&self.text[start..end]);
                names += 1;
            }
            previous = substring;
            // LMS positions are at least two apart.
            spare[start / 2] = names - 1;
        }
        let mut count = 0;
        for i in 0..spare.len() {
            if spare[i] != EMPTY {
                spare[count] = spare[i];
                count += 1;
            }
        }
        names as usize
    }
}
