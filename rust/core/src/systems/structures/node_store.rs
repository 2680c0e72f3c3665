//! The nodes of BDDs under construction, and the operations that make them.
//!
//! An operation recurses once for each variable, so its thread needs `STACK_A_COMPONENT`.

use crate::cancel::Cancel;
use crate::error::Error;
use crate::memory::{filled, reserve};

/// Bytes of stack that are enough for one level of the recursion, with room to spare.
pub const STACK_A_COMPONENT: usize = 512;

pub const FALSE: u32 = 0;
pub const TRUE: u32 = 1;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Branch {
    pub level: u32,
    pub low: u32,
    pub high: u32,
}

/// The allowance is spent, and the work can go on with a new one, unless `check` gives an error.
#[derive(Debug)]
pub struct Paused;

pub type Step = Result<u32, Paused>;

pub struct NodeStore<'a> {
    /// Each node comes after its children.
    pub nodes: Vec<Branch>,
    /// Open addressing. An entry is the top half of a node's hash over its number, so that neither
    /// a probe nor growing needs to fetch the node.
    unique: Vec<u64>,
    /// Recent results: two operands and their answer. A collision overwrites.
    memo: Vec<[u32; 3]>,
    /// How many more results may be computed.
    pub allowance: usize,
    cancel: &'a Cancel,
    out_of_memory: Option<Error>,
}

const FIRST_SIZE: usize = 16;

fn hash(a: u32, b: u32, c: u32) -> u32 {
    let packed = (u64::from(a) << 32 | u64::from(b)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    let mixed = (packed ^ packed >> 32).wrapping_add(u64::from(c));
    (mixed.wrapping_mul(0xD6E8_FEB8_6659_FD93) >> 32) as u32
}

/// Scales a hash to `0..size`, which keeps entries in order when a hash table grows.
fn place(hash: u32, size: usize) -> usize {
    ((u64::from(hash) * size as u64) >> 32) as usize
}

impl<'a> NodeStore<'a> {
    pub fn new(cancel: &'a Cancel) -> Self {
        let end = |value| Branch {
            level: u32::MAX,
            low: value,
            high: value,
        };
        Self {
            nodes: vec![end(FALSE), end(TRUE)],
            unique: vec![0; FIRST_SIZE],
            memo: vec![[0; 3]; FIRST_SIZE],
            allowance: 0,
            cancel,
            out_of_memory: None,
        }
    }

    /// Whether the work was cancelled or ran out of memory.
    pub fn check(&self) -> crate::Result<()> {
        self.cancel.check()?;
        self.out_of_memory.clone().map_or(Ok(()), Err)
    }

    /// The one node with these fields.
    pub fn node(&mut self, level: u32, low: u32, high: u32) -> Step {
        let (branch, key) = (Branch { level, low, high }, hash(low, high, level));
        let mut slot = place(key, self.unique.len());
        while let entry @ 1.. = self.unique[slot] {
            if (entry >> 32) as u32 == key && self.nodes[entry as u32 as usize] == branch {
                return Ok(entry as u32);
            }
            slot = (slot + 1) & (self.unique.len() - 1);
        }
        let number = self.nodes.len() as u32;
        self.unique[slot] = u64::from(key) << 32 | u64::from(number);
        self.nodes.push(branch);
        if 3 * self.nodes.len() > 2 * self.unique.len() {
            self.grow().map_err(|error| {
                self.out_of_memory = Some(error);
                Paused
            })?;
        }
        Ok(number)
    }

    #[cold]
    fn grow(&mut self) -> crate::Result<()> {
        let size = 2 * self.unique.len();
        // As many as may come before the next growth.
        let more = 2 * size / 3 + 1 - self.nodes.len();
        reserve(&mut self.nodes, more)?;
        for entry in std::mem::replace(&mut self.unique, filled(0, size)?) {
            if entry != 0 {
                let mut slot = place((entry >> 32) as u32, size);
                while self.unique[slot] != 0 {
                    slot = (slot + 1) & (size - 1);
                }
                self.unique[slot] = entry;
            }
        }
        let size = (size / 8).max(size.min(1 << 14));
        for entry in std::mem::replace(&mut self.memo, filled([0; 3], size)?) {
            if entry[0] != 0 {
                self.memo[place(hash(entry[0], entry[1], 0), size)] = entry;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn remembered(&mut self, a: u32, b: u32, work: impl FnOnce(&mut Self) -> Step) -> Step {
        let key = hash(a, b, 0);
        let [first, second, answer] = self.memo[place(key, self.memo.len())];
        if (first, second) == (a, b) {
            return Ok(answer);
        }
        if self.allowance == 0 || self.cancel.check().is_err() {
            return Err(Paused);
        }
        let answer = work(self)?;
        // Counted when finished, so that a turn gets somewhere however deep it must go first.
        self.allowance = self.allowance.saturating_sub(1);
        let slot = place(key, self.memo.len());
        self.memo[slot] = [a, b, answer];
        Ok(answer)
    }

    /// `a` and `b` if `AND`, or else `a` or `b`.
    pub fn join<const AND: bool>(&mut self, a: u32, b: u32) -> Step {
        let (a, b) = (a.min(b), a.max(b));
        if a <= TRUE || a == b {
            return Ok(if (a == TRUE) == AND { b } else { a });
        }
        // The order of the operands tells the two operations apart in the memo.
        let (a, b) = if AND { (a, b) } else { (b, a) };
        self.remembered(a, b, |store| {
            let (x, y) = (store.nodes[a as usize], store.nodes[b as usize]);
            let level = x.level.min(y.level);
            let split = |node: Branch, whole| match node.level == level {
                true => (node.low, node.high),
                false => (whole, whole),
            };
            let (x, y) = (split(x, a), split(y, b));
            let low = store.join::<AND>(x.0, y.0)?;
            let high = store.join::<AND>(x.1, y.1)?;
            Ok(match (low, high) {
                _ if low == high => low,
                children if children == x => a,
                children if children == y => b,
                _ => store.node(level, low, high)?,
            })
        })
    }

    /// A family of sets (Minato, 1993): those of `low`, and those of `high` with the variable.
    pub fn family(&mut self, level: u32, low: u32, high: u32) -> Step {
        match high {
            FALSE => Ok(low),
            _ => self.node(level, low, high),
        }
    }

    /// The sets of the family `a` that are not in `b`. A store serves this or `join`, not both.
    pub fn difference(&mut self, a: u32, b: u32) -> Step {
        if a == FALSE || a == b {
            return Ok(FALSE);
        }
        if b == FALSE {
            return Ok(a);
        }
        self.remembered(a, b, |store| {
            let (x, y) = (store.nodes[a as usize], store.nodes[b as usize]);
            if y.level < x.level {
                return store.difference(a, y.low);
            }
            let (low, high) = match x.level == y.level {
                true => (y.low, y.high),
                false => (b, FALSE),
            };
            let low = store.difference(x.low, low)?;
            let high = store.difference(x.high, high)?;
            store.family(x.level, low, high)
        })
    }
}
