//! The shapes of types from the standard library, `serde_bytes` and `serde_json`.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap, HashMap, HashSet, LinkedList, VecDeque};
use std::sync::Arc;

use crate::{Number, Shape, Shaped, Time};

/// Implements `Shaped` for each entry of the form `[generics] for Type => shape;`.
macro_rules! shaped {
    ($($([$($generics:tt)*])? for $type:ty => $shape:expr;)*) => {$(
        impl$(<$($generics)*>)? $crate::Shaped for $type {
            fn shape() -> $crate::Shape {
                $shape
            }
        }
    )*};
}

#[allow(unused_imports, reason = "only some features need it")]
pub(crate) use shaped;

fn boxed<T: Shaped>() -> Box<Shape> {
    Box::new(T::shape())
}

shaped! {
    for () => Shape::Unit;
    for bool => Shape::Bool;
    for char => Shape::Char;
    for i8 => Shape::Number(Number::I8);
    for i16 => Shape::Number(Number::I16);
    for i32 => Shape::Number(Number::I32);
    for i64 => Shape::Number(Number::I64);
    for isize => Shape::Number(Number::I64);
    for i128 => Shape::Number(Number::Wide);
    for u8 => Shape::Number(Number::U8);
    for u16 => Shape::Number(Number::U16);
    for u32 => Shape::Number(Number::U32);
    for u64 => Shape::Number(Number::U64);
    for usize => Shape::Number(Number::U64);
    for u128 => Shape::Number(Number::Wide);
    for f32 => Shape::Number(Number::F32);
    for f64 => Shape::Number(Number::F64);
    for str => Shape::Text;
    for String => Shape::Text;
    for serde_bytes::ByteBuf => Shape::Bytes;
    for serde_json::Value => Shape::Any;
    for serde_json::Map<String, serde_json::Value> =>
        Shape::Map(boxed::<String>(), Box::new(Shape::Any));
    for std::time::Duration => Shape::Time(Time::Duration);
    for std::time::SystemTime => Shape::Time(Time::System);

    [T: Shaped + ?Sized] for &T => T::shape();
    [T: Shaped + ?Sized] for Box<T> => T::shape();
    [T: Shaped + ?Sized] for Arc<T> => T::shape();
    [T: Shaped + ToOwned + ?Sized] for Cow<'_, T> => T::shape();
    [T: Shaped] for Option<T> => Shape::Optional(boxed::<T>());
    [T: Shaped] for [T] => Shape::List(boxed::<T>());
    [T: Shaped, const LENGTH: usize] for [T; LENGTH] => Shape::List(boxed::<T>());
    [T: Shaped] for Vec<T> => Shape::List(boxed::<T>());
    [T: Shaped] for VecDeque<T> => Shape::List(boxed::<T>());
    [T: Shaped] for LinkedList<T> => Shape::List(boxed::<T>());
    [T: Shaped] for BinaryHeap<T> => Shape::List(boxed::<T>());
    [T: Shaped] for BTreeSet<T> => Shape::Set(boxed::<T>());
    [T: Shaped, Hasher] for HashSet<T, Hasher> => Shape::Set(boxed::<T>());
    [K: Shaped, V: Shaped] for BTreeMap<K, V> => Shape::Map(boxed::<K>(), boxed::<V>());
    [K: Shaped, V: Shaped, Hasher] for HashMap<K, V, Hasher> =>
        Shape::Map(boxed::<K>(), boxed::<V>());
}

macro_rules! tuples {
    () => {};
    ($first:ident $($rest:ident)*) => {
        shaped! {
            [$first: Shaped, $($rest: Shaped),*] for ($first, $($rest),*) =>
                Shape::Tuple(vec![$first::shape(), $($rest::shape()),*]);
        }
        tuples!($($rest)*);
    };
}

tuples!(T1 T2 T3 T4 T5 T6 T7 T8);
