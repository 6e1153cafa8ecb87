//! A cap on the memory that decoding a message may take, whatever its type.
//!
//! One byte on the wire can stand for an empty text or list, which takes 24 bytes or more once it is
//! decoded. So every element is paid for at its size in memory, before it is built.

use std::cell::Cell;
use std::fmt;

use serde::de::{
    DeserializeSeed, Deserializer, EnumAccess, Error, MapAccess, SeqAccess, VariantAccess, Visitor,
};

/// What the allocator adds to a text, at most.
const TEXT_OVERHEAD: usize = 16;
/// A list doubles as it grows, so it can hold as much again as it uses.
const GROWTH: usize = 2;
/// A type that contains itself must not be able to overflow the stack.
const DEEPEST: usize = 64;

/// The bytes that decoding may still take.
pub struct Allowance {
    left: Cell<Option<usize>>,
    depth: Cell<usize>,
}

impl Allowance {
    pub fn of(bytes: usize) -> Allowance {
        Allowance { left: Some(bytes).into(), depth: 0.into() }
    }

    /// `seed`, with all that it decodes paid from this allowance.
    pub fn paying_for<T>(&self, seed: T) -> Metered<'_, T> {
        Metered { inner: seed, allowance: self, growth: 1 }
    }

    pub fn is_overdrawn(&self) -> bool {
        self.left.get().is_none()
    }

    fn pay<E: Error>(&self, bytes: usize) -> Result<(), E> {
        self.left.set(self.left.get().and_then(|left| left.checked_sub(bytes)));
        self.left.get().map(drop).ok_or_else(|| E::custom("too large"))
    }

    fn nested<T, E: Error>(&self, decode: impl FnOnce() -> Result<T, E>) -> Result<T, E> {
        let depth = self.depth.get();
        if depth == DEEPEST {
            return Err(E::custom("too deep"));
        }
        self.depth.set(depth + 1);
        let decoded = decode();
        self.depth.set(depth);
        decoded
    }
}

/// Stands between serde's two sides, in each of their roles.
pub struct Metered<'a, T> {
    inner: T,
    allowance: &'a Allowance,
    /// How many times its size an element costs.
    growth: usize,
}

impl<'a, T> Metered<'a, T> {
    /// Even an element of no size costs something, or a list of them could take for ever.
    fn pay_for<Element, E: Error>(&self) -> Result<(), E> {
        self.allowance.pay(self.growth * size_of::<Element>().max(1))
    }

    fn growing<V>(&self, visitor: V) -> Metered<'a, V> {
        Metered { inner: visitor, allowance: self.allowance, growth: GROWTH }
    }
}

impl<'de, S: DeserializeSeed<'de>> DeserializeSeed<'de> for Metered<'_, S> {
    type Value = S::Value;

    fn deserialize<D: Deserializer<'de>>(self, from: D) -> Result<S::Value, D::Error> {
        self.allowance.nested(|| self.inner.deserialize(self.allowance.paying_for(from)))
    }
}

/// Passes each call on, with the visitor metered.
macro_rules! pass_on {
    ($($method:ident($($name:ident: $type:ty),*))*) => {$(
        fn $method<V: Visitor<'de>>(self, $($name: $type,)* to: V) -> Result<V::Value, Self::Error> {
            self.inner.$method($($name,)* self.allowance.paying_for(to))
        }
    )*};
}

/// A number takes no memory of its own.
macro_rules! pass_on_unmetered {
    ($($method:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, to: V) -> Result<V::Value, D::Error> {
            self.inner.$method(to)
        }
    )*};
}

impl<'de, D: Deserializer<'de>> Deserializer<'de> for Metered<'_, D> {
    type Error = D::Error;

    pass_on_unmetered! {
        deserialize_bool deserialize_char deserialize_unit deserialize_f32 deserialize_f64
        deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64 deserialize_i128
        deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64 deserialize_u128
    }

    pass_on! {
        deserialize_any() deserialize_ignored_any() deserialize_identifier()
        deserialize_str() deserialize_bytes() deserialize_option() deserialize_tuple(length: usize)
        deserialize_unit_struct(name: &'static str) deserialize_newtype_struct(name: &'static str)
        deserialize_tuple_struct(name: &'static str, length: usize)
        deserialize_struct(name: &'static str, fields: &'static [&'static str])
        deserialize_enum(name: &'static str, variants: &'static [&'static str])
    }

    /// Borrowed first, or room would be made for whatever length the message claims.
    fn deserialize_string<V: Visitor<'de>>(self, to: V) -> Result<V::Value, D::Error> {
        self.deserialize_str(to)
    }

    fn deserialize_byte_buf<V: Visitor<'de>>(self, to: V) -> Result<V::Value, D::Error> {
        self.deserialize_bytes(to)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, to: V) -> Result<V::Value, D::Error> {
        let to = self.growing(to);
        self.inner.deserialize_seq(to)
    }

    fn deserialize_map<V: Visitor<'de>>(self, to: V) -> Result<V::Value, D::Error> {
        let to = self.growing(to);
        self.inner.deserialize_map(to)
    }

    fn is_human_readable(&self) -> bool {
        self.inner.is_human_readable()
    }
}

impl<'de, V: Visitor<'de>> Visitor<'de> for Metered<'_, V> {
    type Value = V::Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.inner.expecting(f)
    }

    fn visit_borrowed_str<E: Error>(self, text: &'de str) -> Result<V::Value, E> {
        self.allowance.pay(text.len() + TEXT_OVERHEAD)?;
        self.inner.visit_borrowed_str(text)
    }

    fn visit_borrowed_bytes<E: Error>(self, bytes: &'de [u8]) -> Result<V::Value, E> {
        self.allowance.pay(bytes.len() + TEXT_OVERHEAD)?;
        self.inner.visit_borrowed_bytes(bytes)
    }

    fn visit_unit<E: Error>(self) -> Result<V::Value, E> {
        self.inner.visit_unit()
    }

    fn visit_none<E: Error>(self) -> Result<V::Value, E> {
        self.inner.visit_none()
    }

    fn visit_some<D: Deserializer<'de>>(self, from: D) -> Result<V::Value, D::Error> {
        self.allowance.nested(|| self.inner.visit_some(self.allowance.paying_for(from)))
    }

    fn visit_newtype_struct<D: Deserializer<'de>>(self, from: D) -> Result<V::Value, D::Error> {
        self.allowance.nested(|| self.inner.visit_newtype_struct(self.allowance.paying_for(from)))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, inner: A) -> Result<V::Value, A::Error> {
        self.inner.visit_seq(Metered { inner, allowance: self.allowance, growth: self.growth })
    }

    fn visit_map<A: MapAccess<'de>>(self, inner: A) -> Result<V::Value, A::Error> {
        self.inner.visit_map(Metered { inner, allowance: self.allowance, growth: self.growth })
    }

    fn visit_enum<A: EnumAccess<'de>>(self, from: A) -> Result<V::Value, A::Error> {
        self.inner.visit_enum(self.allowance.paying_for(from))
    }
}

impl<'de, A: SeqAccess<'de>> SeqAccess<'de> for Metered<'_, A> {
    type Error = A::Error;

    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, A::Error> {
        if self.inner.size_hint() != Some(0) {
            self.pay_for::<S::Value, _>()?;
        }
        self.inner.next_element_seed(self.allowance.paying_for(seed))
    }

    fn size_hint(&self) -> Option<usize> {
        self.inner.size_hint()
    }
}

impl<'de, A: MapAccess<'de>> MapAccess<'de> for Metered<'_, A> {
    type Error = A::Error;

    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, A::Error> {
        self.pay_for::<S::Value, _>()?;
        self.inner.next_key_seed(self.allowance.paying_for(seed))
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, A::Error> {
        self.pay_for::<S::Value, _>()?;
        self.inner.next_value_seed(self.allowance.paying_for(seed))
    }
}

impl<'a, 'de, A: EnumAccess<'de>> EnumAccess<'de> for Metered<'a, A> {
    type Error = A::Error;
    type Variant = Metered<'a, A::Variant>;

    fn variant_seed<S: DeserializeSeed<'de>>(
        self,
        seed: S,
    ) -> Result<(S::Value, Self::Variant), A::Error> {
        let (variant, contents) = self.inner.variant_seed(seed)?;
        Ok((variant, self.allowance.paying_for(contents)))
    }
}

impl<'de, A: VariantAccess<'de>> VariantAccess<'de> for Metered<'_, A> {
    type Error = A::Error;

    pass_on! { tuple_variant(length: usize) struct_variant(fields: &'static [&'static str]) }

    fn unit_variant(self) -> Result<(), A::Error> {
        self.inner.unit_variant()
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, A::Error> {
        self.inner.newtype_variant_seed(self.allowance.paying_for(seed))
    }
}
