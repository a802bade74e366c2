//! One variable of any type, to and from its form in C.

use std::ffi::CString;
use std::ptr::null;

use fmuloop_standard::TypedValue;
use fmuloop_standard::fmi2::{ERROR, Handle, Reference, Status, WARNING};
use fmuloop_standard::fmi3::Storage;

use super::super::copy_text;
use super::Functions;

type Getter<T> =
    Option<unsafe extern "C" fn(Handle, *const Reference, usize, *mut T, usize) -> Status>;
type Setter<T> =
    Option<unsafe extern "C" fn(Handle, *const Reference, usize, *const T, usize) -> Status>;

/// An instance and one of its variables.
#[derive(Clone, Copy)]
pub struct Place(pub Handle, pub Reference);

impl Functions {
    /// # Safety
    ///
    /// The handle is live, and there is one value for each element of the variable.
    pub(super) unsafe fn get(
        &self,
        place: Place,
        storage: Storage,
        values: &mut [TypedValue],
    ) -> Status {
        fn whole(number: impl Into<i128>) -> TypedValue {
            TypedValue::Integer(number.into())
        }
        // SAFETY: as the caller promises. What the FMU returns is copied before the next call.
        unsafe {
            match storage {
                Storage::Float32 => {
                    place.get(self.get_float32, 0.0, values, |it| TypedValue::Real(it.into()))
                }
                Storage::Float64 => place.get(self.get_float64, 0.0, values, TypedValue::Real),
                Storage::Int8 => place.get(self.get_int8, 0, values, whole),
                Storage::UInt8 => place.get(self.get_uint8, 0, values, whole),
                Storage::Int16 => place.get(self.get_int16, 0, values, whole),
                Storage::UInt16 => place.get(self.get_uint16, 0, values, whole),
                Storage::Int32 => place.get(self.get_int32, 0, values, whole),
                Storage::UInt32 => place.get(self.get_uint32, 0, values, whole),
                Storage::Int64 | Storage::Enumeration => {
                    place.get(self.get_int64, 0, values, whole)
                }
                Storage::UInt64 => place.get(self.get_uint64, 0, values, whole),
                Storage::Boolean => {
                    place.get(self.get_boolean, 0, values, |it| TypedValue::Boolean(it != 0))
                }
                Storage::String => place.get(self.get_string, null(), values, |pointer| {
                    let mut text = String::new();
                    copy_text(WARNING, pointer, &mut text);
                    TypedValue::String(text)
                }),
                Storage::Binary => {
                    let (count, mut sizes, mut starts) =
                        (values.len(), vec![0; values.len()], vec![null(); values.len()]);
                    let status = (self.get_binary).map_or(ERROR, |get| {
                        get(place.0, &place.1, 1, sizes.as_mut_ptr(), starts.as_mut_ptr(), count)
                    });
                    for ((value, start), size) in values.iter_mut().zip(starts).zip(sizes) {
                        let is_sound = status <= WARNING && !start.is_null();
                        let bytes =
                            if is_sound { std::slice::from_raw_parts(start, size) } else { &[] };
                        *value = TypedValue::String(hex::encode(bytes));
                    }
                    status
                }
            }
        }
    }

    /// The values have been checked against the type's range.
    ///
    /// # Safety
    ///
    /// As for [`get`](Self::get).
    pub(super) unsafe fn set(
        &self,
        place: Place,
        storage: Storage,
        values: &[TypedValue],
    ) -> Status {
        fn whole<T: TryFrom<i128>>(value: &TypedValue) -> Option<T> {
            match *value {
                TypedValue::Integer(number) => number.try_into().ok(),
                _ => None,
            }
        }
        fn text(value: &TypedValue) -> &str {
            if let TypedValue::String(text) = value { text } else { "" }
        }
        // SAFETY: as the caller promises. The texts and bytes outlive the call.
        unsafe {
            match storage {
                Storage::Float32 => {
                    place.set(self.set_float32, values.iter().map(|it| Some(it.number()? as f32)))
                }
                Storage::Float64 => {
                    place.set(self.set_float64, values.iter().map(TypedValue::number))
                }
                Storage::Int8 => place.set(self.set_int8, values.iter().map(whole)),
                Storage::UInt8 => place.set(self.set_uint8, values.iter().map(whole)),
                Storage::Int16 => place.set(self.set_int16, values.iter().map(whole)),
                Storage::UInt16 => place.set(self.set_uint16, values.iter().map(whole)),
                Storage::Int32 => place.set(self.set_int32, values.iter().map(whole)),
                Storage::UInt32 => place.set(self.set_uint32, values.iter().map(whole)),
                Storage::Int64 | Storage::Enumeration => {
                    place.set(self.set_int64, values.iter().map(whole))
                }
                Storage::UInt64 => place.set(self.set_uint64, values.iter().map(whole)),
                Storage::Boolean => {
                    place.set(self.set_boolean, values.iter().map(|it| Some(it.number()? as u8)))
                }
                Storage::String => {
                    let texts = Vec::from_iter(values.iter().map(|it| CString::new(text(it)).ok()));
                    place.set(self.set_string, texts.iter().map(|it| Some(it.as_ref()?.as_ptr())))
                }
                Storage::Binary => {
                    let bytes = values
                        .iter()
                        .map(|it| hex::decode(text(it)).ok())
                        .collect::<Option<Vec<_>>>();
                    self.set_binary.zip(bytes).map_or(ERROR, |(set, bytes)| {
                        let (sizes, starts): (Vec<_>, Vec<_>) =
                            bytes.iter().map(|it| (it.len(), it.as_ptr())).unzip();
                        set(place.0, &place.1, 1, sizes.as_ptr(), starts.as_ptr(), bytes.len())
                    })
                }
            }
        }
    }
}

impl Place {
    /// # Safety
    ///
    /// As for [`Functions::get`], and the function is the instance's own.
    unsafe fn get<T: Copy>(
        self,
        get: Getter<T>,
        blank: T,
        values: &mut [TypedValue],
        wrap: impl Fn(T) -> TypedValue,
    ) -> Status {
        let mut raw = vec![blank; values.len()];
        // SAFETY: as the caller promises.
        let status = get
            .map_or(ERROR, |get| unsafe { get(self.0, &self.1, 1, raw.as_mut_ptr(), raw.len()) });
        if status <= WARNING {
            values.iter_mut().zip(raw).for_each(|(value, raw)| *value = wrap(raw));
        }
        status
    }

    /// # Safety
    ///
    /// As for [`get`](Self::get).
    unsafe fn set<T>(self, set: Setter<T>, values: impl Iterator<Item = Option<T>>) -> Status {
        let raw = values.collect::<Option<Vec<T>>>();
        // SAFETY: as the caller promises.
        set.zip(raw)
            .map_or(ERROR, |(set, raw)| unsafe { set(self.0, &self.1, 1, raw.as_ptr(), raw.len()) })
    }
}
