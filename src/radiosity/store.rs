//! How a stage's result is written to a cache file, and read back: as a series of plain arrays.

use bytemuck::Pod;

use crate::Result;
use crate::cache::{Reader, Writer};
use crate::gpu::{Compute, Table};

pub trait Stored: Sized {
    fn write<'a>(&'a self, writer: &mut Writer<'a>, compute: &mut Compute) -> Result<()>;

    /// `None` if the file ends too soon.
    fn read(reader: &mut Reader, compute: &mut Compute) -> Result<Option<Self>>;
}

impl<T: Pod> Stored for Vec<T> {
    fn write<'a>(&'a self, writer: &mut Writer<'a>, _: &mut Compute) -> Result<()> {
        writer.add(self);
        Ok(())
    }

    fn read(reader: &mut Reader, _: &mut Compute) -> Result<Option<Self>> {
        Ok(reader.array())
    }
}

impl<T: Pod> Stored for Table<T> {
    fn write<'a>(&'a self, writer: &mut Writer<'a>, compute: &mut Compute) -> Result<()> {
        writer.add_copy(&compute.read(self)?);
        Ok(())
    }

    fn read(reader: &mut Reader, compute: &mut Compute) -> Result<Option<Self>> {
        reader.array().map(|values: Vec<T>| compute.upload("cached table", &values)).transpose()
    }
}

macro_rules! stored_as_one_value {
    ($($value:ty),+) => {$(
        impl Stored for $value {
            fn write<'a>(&'a self, writer: &mut Writer<'a>, _: &mut Compute) -> Result<()> {
                writer.add(std::slice::from_ref(self));
                Ok(())
            }

            fn read(reader: &mut Reader, _: &mut Compute) -> Result<Option<Self>> {
                Ok(reader.value())
            }
        }
    )+};
}
stored_as_one_value!(u32, f32, glam::UVec2, crate::cache::Key);

/// Values that both the host and the device read.
pub struct Mirrored<T> {
    values: Vec<T>,
    pub table: Table<T>,
}

impl<T: Pod> Mirrored<T> {
    pub fn new(compute: &mut Compute, name: &str, values: Vec<T>) -> Result<Self> {
        Ok(Self { table: compute.upload(name, &values)?, values })
    }
}

impl<T> std::ops::Deref for Mirrored<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.values
    }
}

impl<T: Pod> Stored for Mirrored<T> {
    fn write<'a>(&'a self, writer: &mut Writer<'a>, compute: &mut Compute) -> Result<()> {
        self.values.write(writer, compute)
    }

    fn read(reader: &mut Reader, compute: &mut Compute) -> Result<Option<Self>> {
        reader.array().map(|values| Self::new(compute, "cached table", values)).transpose()
    }
}

/// Several things that are each more than one array.
pub struct List<T>(pub Vec<T>);

impl<T: Stored> Stored for List<T> {
    fn write<'a>(&'a self, writer: &mut Writer<'a>, compute: &mut Compute) -> Result<()> {
        writer.add_copy(&[self.0.len() as u32]);
        self.0.iter().try_for_each(|item| item.write(writer, compute))
    }

    fn read(reader: &mut Reader, compute: &mut Compute) -> Result<Option<Self>> {
        let Some(count) = reader.value::<u32>() else { return Ok(None) };
        let items: Result<Option<_>> = (0..count).map(|_| T::read(reader, compute)).collect();
        Ok(items?.map(Self))
    }
}

/// Declares a struct that is stored field by field.
macro_rules! stored {
    ($(#[$meta:meta])* pub struct $name:ident { $($(#[$field_meta:meta])* $visibility:vis $field:ident: $kind:ty,)+ }) => {
        $(#[$meta])*
        pub struct $name {
            $($(#[$field_meta])* $visibility $field: $kind,)+
        }

        const _: () = {
            use $crate::cache::{Reader, Writer};
            use $crate::gpu::Compute;
            use $crate::radiosity::store::Stored;

            impl Stored for $name {
                fn write<'a>(&'a self, writer: &mut Writer<'a>, compute: &mut Compute) -> $crate::Result<()> {
                    $(self.$field.write(writer, compute)?;)+
                    Ok(())
                }

                fn read(reader: &mut Reader, compute: &mut Compute) -> $crate::Result<Option<Self>> {
                    $(let Some($field) = Stored::read(reader, compute)? else { return Ok(None) };)+
                    Ok(Some(Self { $($field),+ }))
                }
            }
        };
    };
}
pub(super) use stored;
