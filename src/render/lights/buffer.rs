//! Tables that share one storage buffer, and so one binding. The light buffer is one: it holds all of the light that has no
//! fixed size.

use bytemuck::Pod;

/// The buffer's contents. Its tables name places in it by their index from its start.
#[derive(Default)]
pub struct TableBuffer {
    pub words: Vec<u32>,
}

impl TableBuffer {
    /// Appends some items, from the next whole vector on. Returns that vector's index.
    pub fn add_vectors<T: Pod>(&mut self, items: &[T]) -> u32 {
        self.words.resize(self.words.len().next_multiple_of(4), 0);
        let first_vector = self.words.len() / 4;
        self.words.extend(bytemuck::cast_slice::<T, u32>(items));
        first_vector as u32
    }

    /// Appends a table that shaders read as an array of its items. Returns the first one's index in that array.
    pub fn add_items<T: Pod>(&mut self, items: &[T]) -> u32 {
        let words_an_item = size_of::<T>() / 4;
        self.words.resize(self.words.len().next_multiple_of(words_an_item), 0);
        let first = self.words.len() / words_an_item;
        self.words.extend(bytemuck::pod_collect_to_vec::<T, u32>(items));
        first as u32
    }

    /// Appends where each list starts, one more word for the end of the last, and then the lists. Returns the index of
    /// the first of these words.
    pub fn add_lists(&mut self, lists: &[Vec<u32>]) -> u32 {
        let first_word = self.words.len() as u32;
        let mut start = first_word + lists.len() as u32 + 1;
        for list in lists {
            self.words.push(start);
            start += list.len() as u32;
        }
        self.words.push(start);
        self.words.extend(lists.iter().flatten());
        first_word
    }
}
