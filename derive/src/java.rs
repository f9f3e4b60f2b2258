//! `#[java(..)]`, and the options `java` and `uid`.

use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote};
use syn::meta::ParseNestedMeta;
use syn::{Attribute, LitInt, LitStr, Result};

use crate::attributes::{arguments_of, fail, parse_options, set_once, text, value};

/// What the attribute says at one place. Each place allows only some options.
#[derive(Default)]
pub(crate) struct Java {
    /// From `java`, `class`, `superclass` or `exception`.
    pub(crate) class: Option<LitStr>,
    pub(crate) is_exception: bool,
    uid: Option<(i64, LitInt)>,
    /// From `type` or `returns`.
    pub(crate) of: Option<LitStr>,
    pub(crate) name: Option<LitStr>,
}

impl Java {
    /// Reads each `#[java]` among `attributes`.
    pub(crate) fn of(attributes: &[Attribute], allowed: &[&str]) -> Result<Self> {
        let mut java = Self::default();
        for attribute in attributes.iter().filter(|it| it.path().is_ident("java")) {
            parse_options(arguments_of(attribute)?, allowed, |name, option| {
                java.set(name, option)
            })?;
        }
        java.checked()
    }

    pub(crate) fn set(&mut self, name: &str, option: &ParseNestedMeta<'_>) -> Result<()> {
        match name {
            "uid" => {
                let number: LitInt = value(option, "-123456789")?;
                let parsed = number
                    .base10_parse()
                    .or_else(|_| fail(&number, "a `uid` has to fit a `long`"))?;
                set_once(&mut self.uid, (parsed, number), option)
            }
            "type" | "returns" => set_once(&mut self.of, text(option, "long[]")?, option),
            "name" => set_once(&mut self.name, java_name(option, "findAll")?, option),
            _ if self.class.is_some() && self.is_exception != (name == "exception") => {
                Err(option.error("a variant is a `class` or an `exception`, not both; keep one"))
            }
            _ => {
                self.is_exception = name == "exception";
                set_once(
                    &mut self.class,
                    java_name(option, "com.shop.Order")?,
                    option,
                )
            }
        }
    }

    pub(crate) fn checked(self) -> Result<Self> {
        match (&self.class, &self.uid) {
            (None, Some((_, uid))) => {
                fail(uid, "a `uid` belongs to a class; name the class beside it")
            }
            _ => Ok(self),
        }
    }

    /// An expression for the class and its number.
    pub(crate) fn class_mark(&self) -> TokenStream {
        let (name, uid) = (
            optional(self.class.as_ref()),
            optional(self.uid.as_ref().map(|it| it.0)),
        );
        quote!(::wirebean::__private::remote::shape::ClassMark { name: #name, uid: #uid })
    }
}

fn java_name(option: &ParseNestedMeta<'_>, example: &str) -> Result<LitStr> {
    let name = text(option, example)?;
    let is_identifier = |part: &str| {
        part.starts_with(|first: char| !first.is_numeric())
            && part
                .chars()
                .all(|it| it.is_alphanumeric() || "_$".contains(it))
    };
    let value = name.value();
    match value.split('.').all(is_identifier) && (example.contains('.') || !value.contains('.')) {
        true => Ok(name),
        false => fail(
            name,
            format!("this is no name in Java; write it like \"{example}\""),
        ),
    }
}

/// An expression for the annotations of a service, a method or a parameter. They hold the type
/// `mark` of the shape crate, if the attribute gave it a `text`.
pub(crate) fn annotations(mark: &str, text: Option<&LitStr>) -> TokenStream {
    let support = quote!(::wirebean::__private::remote);
    let mark = format_ident!("{mark}");
    let with_mark = text.map(|text| quote!(.with(#support::shape::#mark(#text))));
    quote!(<#support::Annotations as ::core::default::Default>::default() #with_mark)
}

/// An expression for an `Option`.
pub(crate) fn optional(value: Option<impl ToTokens>) -> TokenStream {
    match value {
        Some(value) => quote!(::core::option::Option::Some(#value)),
        None => quote!(::core::option::Option::None),
    }
}
