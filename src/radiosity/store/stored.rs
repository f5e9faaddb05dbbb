//! How a stage's result is written to a file, and read back: as a series of plain arrays.

use bytemuck::Pod;

use crate::cache::{Key, Reader, Writer};

pub trait Stored: Sized {
    fn write<'a>(&'a self, writer: &mut Writer<'a>);

    /// `None` if the file ends too soon.
    fn read(reader: &mut Reader) -> Option<Self>;

    fn arrays(&self) -> Writer<'_> {
        let mut writer = Writer::default();
        self.write(&mut writer);
        writer
    }

    /// A key that covers all that it holds.
    fn fingerprint(&self) -> Key {
        self.arrays().key()
    }
}

impl<T: Pod> Stored for Vec<T> {
    fn write<'a>(&'a self, writer: &mut Writer<'a>) {
        writer.add(self);
    }

    fn read(reader: &mut Reader) -> Option<Self> {
        reader.array()
    }
}

/// Has plain values of these types stored as arrays of one.
macro_rules! stored_as_one_value {
    ($($value:ty),+) => {$(
        impl $crate::radiosity::store::Stored for $value {
            fn write<'a>(&'a self, writer: &mut $crate::cache::Writer<'a>) {
                writer.add(std::slice::from_ref(self));
            }

            fn read(reader: &mut $crate::cache::Reader) -> Option<Self> {
                reader.value()
            }
        }
    )+};
}
pub(crate) use stored_as_one_value;
stored_as_one_value!(u32, u64, f32, glam::UVec2, Key, crate::world::Space);

/// Declares a struct that is stored field by field.
macro_rules! stored {
    ($(#[$meta:meta])* pub struct $name:ident { $($(#[$field_meta:meta])* $visibility:vis $field:ident: $kind:ty,)+ }) => {
        $(#[$meta])*
        #[derive(Clone)]
        pub struct $name {
            $($(#[$field_meta])* $visibility $field: $kind,)+
        }

        const _: () = {
            use $crate::cache::{Reader, Writer};
            use $crate::radiosity::store::Stored;

            impl Stored for $name {
                fn write<'a>(&'a self, writer: &mut Writer<'a>) {
                    $(self.$field.write(writer);)+
                }

                fn read(reader: &mut Reader) -> Option<Self> {
                    Some(Self { $($field: Stored::read(reader)?),+ })
                }
            }
        };
    };
}
pub(crate) use stored;
