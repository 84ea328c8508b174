//! Implements [`Encode`](super::Encode) from a table of stable numbers.

/// Implements [`Encode<Api>`](crate::encoding::Encode) for a struct:
/// `encode_record!(Api, Type { 1 => field, 2 => other })`.
///
/// Leaving a field out, or numbering out of order, does not compile. The numbers are a stored
/// format: never change or reuse one.
#[macro_export]
macro_rules! encode_record {
    ($api:ty, $type:ty { $($number:literal => $field:ident),+ $(,)? }) => {
        const _: () = {
            let numbers: &[u8] = &[$($number),+];
            let mut index = 1;
            while index < numbers.len() {
                assert!(numbers[index - 1] < numbers[index], "field numbers must rise");
                index += 1;
            }
        };

        impl $crate::encoding::Encode<$api> for $type {
            fn encode(&self, out: &mut $crate::encoding::Encoder) {
                $(out.field::<$api, _>($number, &self.$field);)+
            }

            fn decode(
                mut input: $crate::encoding::Decoder<'_>,
            ) -> ::core::result::Result<Self, $crate::encoding::DecodeError> {
                let value = Self {
                    $($field: input.field::<$api, _>($number, stringify!($field))?),+
                };
                input.finish()?;
                Ok(value)
            }

            fn list(&self, out: &mut $crate::encoding::FieldList) {
                $(out.field::<$api, _>(stringify!($field), &self.$field);)+
            }

            fn follow_members(
                &mut self,
                old: &Self,
                new: &mut Self,
            ) -> ::core::result::Result<(), $crate::encoding::Conflict> {
                $($crate::encoding::follow::<$api, _>(&mut self.$field, &old.$field, &mut new.$field)
                    .map_err(|_| $crate::encoding::Conflict { field: stringify!($field) })?;)+
                Ok(())
            }
        }
    };
}

/// Implements [`Encode<Api>`](crate::encoding::Encode) for an enum without data:
/// `encode_enum!(Api, Type { 0 => First, 1 => Second })`.
///
/// The numbers are a stored format: never change or reuse one.
#[macro_export]
macro_rules! encode_enum {
    ($api:ty, $type:ty { $($number:literal => $variant:ident),+ $(,)? }) => {
        impl $crate::encoding::Encode<$api> for $type {
            fn encode(&self, out: &mut $crate::encoding::Encoder) {
                out.number(match self {
                    $(Self::$variant => $number),+
                });
            }

            fn decode(
                input: $crate::encoding::Decoder<'_>,
            ) -> ::core::result::Result<Self, $crate::encoding::DecodeError> {
                match input.number::<u64>()? {
                    $($number => Ok(Self::$variant),)+
                    other => Err($crate::encoding::DecodeError::new(format_args!(
                        "{other} is not a known {}",
                        stringify!($type)
                    ))),
                }
            }

            fn list(&self, out: &mut $crate::encoding::FieldList) {
                out.value(match self {
                    $(Self::$variant => stringify!($variant)),+
                });
            }
        }
    };
}
