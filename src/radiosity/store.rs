//! Keeps each stage's result with the key of its inputs: in memory for the next bake, and on disk for the next run.

use std::path::PathBuf;

use bytemuck::Pod;

use crate::Result;
use crate::cache::{Key, Reader, Writer};

/// Something made of plain arrays.
pub trait Stored: Sized {
    fn write<'a>(&'a self, writer: &mut Writer<'a>);
    fn read(reader: &mut Reader) -> Option<Self>;
}

impl<T: Pod> Stored for Vec<T> {
    fn write<'a>(&'a self, writer: &mut Writer<'a>) {
        writer.add(self);
    }

    fn read(reader: &mut Reader) -> Option<Self> {
        reader.array()
    }
}

macro_rules! stored_as_one_value {
    ($($value:ty),+) => {$(
        impl Stored for $value {
            fn write<'a>(&'a self, writer: &mut Writer<'a>) {
                writer.add(std::slice::from_ref(self));
            }

            fn read(reader: &mut Reader) -> Option<Self> {
                reader.value()
            }
        }
    )+};
}
stored_as_one_value!(f32, glam::UVec2);

/// Declares a struct that is stored field by field.
macro_rules! stored {
    ($(#[$meta:meta])* pub struct $name:ident { $($(#[$field_meta:meta])* $visibility:vis $field:ident: $kind:ty,)+ }) => {
        $(#[$meta])*
        pub struct $name {
            $($(#[$field_meta])* $visibility $field: $kind,)+
        }

        impl $crate::radiosity::store::Stored for $name {
            fn write<'a>(&'a self, writer: &mut $crate::cache::Writer<'a>) {
                $($crate::radiosity::store::Stored::write(&self.$field, writer);)+
            }

            fn read(reader: &mut $crate::cache::Reader) -> Option<Self> {
                Some(Self { $($field: $crate::radiosity::store::Stored::read(reader)?,)+ })
            }
        }
    };
}
pub(super) use stored;

/// A cache folder, or none. It has one file a stage, so a new result replaces the stale one.
pub struct Folder(pub Option<PathBuf>);

impl Folder {
    pub fn open(&self, stage: &str, key: &Key) -> Option<Reader> {
        Reader::open(&self.0.as_ref()?.join(format!("{stage}.bin")), key)
    }

    pub fn load<T: Stored>(&self, stage: &str, key: &Key) -> Option<T> {
        T::read(&mut self.open(stage, key)?)
    }

    /// A cache that cannot be written is no reason to lose the bake.
    pub fn save<'a>(&self, stage: &str, key: &Key, parts: impl FnOnce(&mut Writer<'a>)) {
        let Some(folder) = &self.0 else { return };
        let mut writer = Writer::default();
        parts(&mut writer);
        let stored: Result<()> = writer.store(&folder.join(format!("{stage}.bin")), key);
        stored.unwrap_or_else(|error| log::warn!("{error}; this stage will be computed again next time"));
    }
}
