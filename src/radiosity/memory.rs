//! Keeps a bake within the memory that it was given.
//!
//! Before each step, a stage says what the step will take. That and what the process is measured to hold already are
//! set aside, and the store's records get the rest. On a software driver the device's memory is the process's own, so
//! what goes to the device is counted too.

use sysinfo::{MemoryRefreshKind, ProcessRefreshKind, ProcessesToUpdate, RefreshKind, System};

use super::store::Store;
use crate::{Error, Result};

pub const MIB: u64 = 1 << 20;
const GIB: f64 = (1u64 << 30) as f64;
/// Without a limit, a bake takes at most this fraction of the machine's free memory.
const DEFAULT_FRACTION: f64 = 0.8;
/// This fraction of the limit is left for what the estimates miss, such as the allocator's own waste.
const MARGIN: f64 = 0.06;

pub struct Memory {
    /// The bytes that the bake plans with.
    planned: u64,
    /// A bake that needs more than this is refused.
    most: u64,
    is_given: bool,
}

impl Memory {
    /// `limit` is the most bytes that the process may hold.
    pub fn new(limit: Option<u64>) -> Self {
        if let Some(most) = limit {
            return Self { planned: (most as f64 * (1.0 - MARGIN)) as u64, most, is_given: true };
        }
        let only_memory = RefreshKind::nothing().with_memory(MemoryRefreshKind::everything());
        let Some(system) = System::new_with_specifics(only_memory).ok().filter(|system| system.total_memory() > 0)
        else {
            // The system does not tell.
            return Self { planned: u64::MAX, most: u64::MAX, is_given: false };
        };
        // A container or a batch job may have less than its machine.
        let allowed = system.cgroup_limits().map_or(u64::MAX, |limits| limits.total_memory);
        let usable = (system.available_memory() + resident_bytes()).min(allowed);
        let most = (system.total_memory() + system.total_swap()).min(allowed);
        Self { planned: (DEFAULT_FRACTION * usable as f64) as u64, most, is_given: false }
    }

    /// Refuses a bake whose largest step takes this many `bytes`, if they cannot be had even with no record in memory.
    pub fn check(&self, store: &Store, bytes: u64) -> Result<()> {
        let needed = |held: u64| (held + bytes) as f64 / (1.0 - MARGIN);
        if needed(held_apart_from(store)) <= self.most as f64 {
            return Ok(());
        }
        return_freed_memory();
        let needed = needed(held_apart_from(store));
        if needed <= self.most as f64 {
            return Ok(());
        }
        let (needed, most) = ((20.0 * needed / GIB).ceil() / 20.0, self.most as f64 / GIB);
        let limit = if self.is_given { "--memory allows" } else { "the machine has" };
        Err(Error::Invalid(format!(
            "this bake needs {needed:.2} GiB of memory, and {limit} {most:.2}; give it more, or give a larger \
             --texel-size or --error, or a lower --quality"
        )))
    }

    /// The bytes that a step could have if no record stayed in memory.
    pub fn room(&self, store: &Store) -> u64 {
        self.planned.saturating_sub(held_apart_from(store))
    }

    /// Makes room for a step that takes this many `bytes`.
    pub fn reserve(&self, store: &Store, bytes: u64) -> Result<()> {
        if resident_bytes() + bytes > self.planned {
            return_freed_memory();
        }
        let held_before = store.held_bytes();
        // Records that come and go leave holes in the heap, so they get only a part of what is left.
        store.hold_at_most(self.room(store).saturating_sub(bytes) / 2)?;
        if store.held_bytes() < held_before {
            return_freed_memory();
        }
        Ok(())
    }
}

fn held_apart_from(store: &Store) -> u64 {
    resident_bytes().saturating_sub(store.held_bytes())
}

/// What the process holds now; 0 where the system does not tell.
fn resident_bytes() -> u64 {
    let Ok(own) = sysinfo::get_current_pid() else { return 0 };
    let Ok(mut system) = System::new() else { return 0 };
    let only_memory = ProcessRefreshKind::nothing().without_tasks().with_memory();
    system.refresh_processes_specifics(ProcessesToUpdate::Some(&[own]), false, only_memory);
    system.process(own).map_or(0, |process| process.memory())
}

/// GNU's allocator keeps freed memory for later unless it is asked to give it back. Others do so by themselves.
#[allow(unsafe_code)]
pub fn return_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: it takes no pointer, and may be called from any thread at any time.
    unsafe {
        libc::malloc_trim(0);
    }
}
