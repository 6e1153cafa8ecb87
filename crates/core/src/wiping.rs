//! Clearing large secrets with one quick write, where `Zeroize` makes a volatile one for each item.

use std::ops::{Deref, DerefMut};

use bytemuck::Pod;

/// Clears all the memory that `items` has, its spare room too.
pub fn wipe<T: Pod>(items: &mut Vec<T>) {
    bytemuck::fill_zeroes(items);
    items.resize(items.capacity(), T::zeroed());
    zeroize::optimization_barrier(items.as_slice());
}

/// A vector that is wiped when it is dropped.
#[derive(Default)]
pub struct Wiped<T: Pod>(pub Vec<T>);

impl<T: Pod> Wiped<T> {
    /// That many items, of whatever value.
    pub fn at_least(&mut self, length: usize) -> &mut [T] {
        if self.len() < length {
            *self = Wiped(vec![T::zeroed(); length]);
        }
        &mut self[..length]
    }
}

impl<T: Pod> Deref for Wiped<T> {
    type Target = Vec<T>;

    fn deref(&self) -> &Vec<T> {
        &self.0
    }
}

impl<T: Pod> DerefMut for Wiped<T> {
    fn deref_mut(&mut self) -> &mut Vec<T> {
        &mut self.0
    }
}

impl<T: Pod> Drop for Wiped<T> {
    fn drop(&mut self) {
        wipe(&mut self.0);
    }
}
