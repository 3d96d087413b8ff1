//! Counts and limits what one JavaScript runtime uses.
//!
//! QuickJS has a memory limit of its own, but a script can catch the error that it raises, and reading the usage
//! walks the whole heap. The cache of runtimes needs that figure after every call.

use std::time::{Duration, Instant};
use std::{cell::Cell, ptr::null_mut, rc::Rc};

use derive_new::new;
use rquickjs::allocator::{Allocator, RustAllocator};

use crate::model::plugin::failure::Failure;

#[derive(Clone, Copy)]
pub struct Limits {
    pub time: Duration,
    pub memory_bytes: usize,
}

#[derive(new)]
pub struct Meter {
    limits: Limits,
    #[new(default)]
    used_bytes: Cell<usize>,
    #[new(default)]
    out_of_memory: Cell<bool>,
    #[new(value = "Instant::now().into()")]
    started: Cell<Instant>,
}

impl Meter {
    pub fn restart_clock(&self) {
        self.started.set(Instant::now());
    }

    pub fn used_bytes(&self) -> usize {
        self.used_bytes.get()
    }

    /// The limit that the script has run into, if any.
    pub fn exceeded_limit(&self) -> Option<Failure> {
        if self.out_of_memory.get() {
            let limit = self.limits.memory_bytes >> 20;
            return Some(Failure::new(format!("ran out of memory: the limit is {limit} MiB")));
        }
        (self.started.get().elapsed() >= self.limits.time).then(|| Failure::timed_out(self.limits.time))
    }

    fn admits(&self, more_bytes: usize) -> bool {
        let fits = self.used_bytes().saturating_add(more_bytes) <= self.limits.memory_bytes;
        if !fits {
            self.out_of_memory.set(true);
        }
        fits
    }
}

pub struct MeteredAllocator(pub Rc<Meter>);

impl MeteredAllocator {
    /// Counts a block that `RustAllocator` has just returned in place of `old_bytes`.
    fn count(&self, block: *mut u8, old_bytes: usize) -> *mut u8 {
        if !block.is_null() {
            // SAFETY: every caller passes a live block of `RustAllocator`.
            let new_bytes = unsafe { RustAllocator::usable_size(block) };
            self.0.used_bytes.set(self.0.used_bytes() + new_bytes - old_bytes);
        }
        block
    }
}

// SAFETY: every block comes from `RustAllocator` and goes back to it. This only counts them, or returns null.
unsafe impl Allocator for MeteredAllocator {
    fn alloc(&mut self, size: usize) -> *mut u8 {
        if self.0.admits(size) { self.count(RustAllocator.alloc(size), 0) } else { null_mut() }
    }

    fn calloc(&mut self, count: usize, size: usize) -> *mut u8 {
        if self.0.admits(count.saturating_mul(size)) {
            self.count(RustAllocator.calloc(count, size), 0)
        } else {
            null_mut()
        }
    }

    unsafe fn dealloc(&mut self, block: *mut u8) {
        // SAFETY: the caller passes a live block of this allocator.
        unsafe {
            self.0.used_bytes.set(self.0.used_bytes() - RustAllocator::usable_size(block));
            RustAllocator.dealloc(block);
        }
    }

    unsafe fn realloc(&mut self, block: *mut u8, size: usize) -> *mut u8 {
        if block.is_null() {
            return self.alloc(size);
        }
        // SAFETY: the caller passes a live block of this allocator.
        unsafe {
            let old_bytes = RustAllocator::usable_size(block);
            if !self.0.admits(size.saturating_sub(old_bytes)) {
                return null_mut();
            }
            self.count(RustAllocator.realloc(block, size), old_bytes)
        }
    }

    unsafe fn usable_size(block: *mut u8) -> usize {
        // SAFETY: the caller passes a live block of this allocator.
        unsafe { RustAllocator::usable_size(block) }
    }
}
