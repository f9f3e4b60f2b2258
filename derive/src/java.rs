//! Parses `#[java(..)]`, and the options `java` and `uid` of the other macros.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::meta::ParseNestedMeta;
use syn::{Attribute, LitInt, LitStr, Result};

use crate::attributes::{arguments_of, fail, optional, parse_options, set_once, text, value};

/// The Java options of one type, variant, field, method or parameter. Each of these allows only
/// some of the options.
#[derive(Default)]
pub(crate) struct Java {
    /// The value of `java`, `class`, `superclass` or `exception`.
    pub(crate) class: Option<LitStr>,
    pub(crate) is_exception: bool,
    /// The `serialVersionUID`, and its literal for errors to point at.
    uid: Option<(i64, LitInt)>,
    /// The value of `type` or `returns`.
    pub(crate) java_type: Option<LitStr>,
    pub(crate) name: Option<LitStr>,
}

impl Java {
    /// Parses each `#[java]` among `attributes`.
    pub(crate) fn parse(attributes: &[Attribute], allowed: &[&str]) -> Result<Self> {
        let mut java = Self::default();
        for attribute in attributes {
            if attribute.path().is_ident("java") {
                parse_options(arguments_of(attribute)?, allowed, |name, option| {
                    java.set(name, option)
                })?;
            }
        }
        java.validate()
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
            "type" | "returns" => set_once(&mut self.java_type, text(option, "long[]")?, option),
            "name" => set_once(&mut self.name, method_name(option)?, option),
            _ if self.class.is_some() && self.is_exception != (name == "exception") => {
                Err(option.error("a variant is a `class` or an `exception`, not both; keep one"))
            }
            _ => {
                self.is_exception = name == "exception";
                set_once(&mut self.class, class_name(option)?, option)
            }
        }
    }

    /// Rejects a `uid` without a class.
    pub(crate) fn validate(self) -> Result<Self> {
        match (&self.class, &self.uid) {
            (None, Some((_, uid))) => fail(
                uid,
                "a `uid` belongs to a class; name the class in the same attribute",
            ),
            _ => Ok(self),
        }
    }

    /// Generates a `ClassMark` with the class's name and its `serialVersionUID`.
    pub(crate) fn class_mark(&self) -> TokenStream {
        let name = optional(self.class.as_ref());
        let uid = optional(self.uid.as_ref().map(|(uid, _)| uid));
        quote!(::wirebean::__private::remote::shape::ClassMark { name: #name, uid: #uid })
    }
}

fn class_name(option: &ParseNestedMeta<'_>) -> Result<LitStr> {
    let name = text(option, "com.shop.Order")?;
    if !name.value().split('.').all(is_java_identifier) {
        return fail(
            name,
            "this is not a valid Java class name; write it like \"com.shop.Order\"",
        );
    }
    Ok(name)
}

fn method_name(option: &ParseNestedMeta<'_>) -> Result<LitStr> {
    let name = text(option, "findAll")?;
    if !is_java_identifier(&name.value()) {
        return fail(
            name,
            "this is not a valid Java method name; write it like \"findAll\"",
        );
    }
    Ok(name)
}

fn is_java_identifier(text: &str) -> bool {
    let is_allowed = |character: char| character.is_alphanumeric() || "_$".contains(character);
    text.starts_with(|first: char| !first.is_numeric()) && text.chars().all(is_allowed)
}

/// Generates the `Annotations` of a service, a method or a parameter.
///
/// `mark` names a type of the shape crate. If there is a `text`, the annotations hold a `mark` that
/// wraps the text. Otherwise they are empty.
pub(crate) fn annotations(mark: &str, text: Option<&LitStr>) -> TokenStream {
    let support = quote!(::wirebean::__private::remote);
    let mark = format_ident!("{mark}");
    let with_mark = text.map(|text| quote!(.with(#support::shape::#mark(#text))));
    quote!(<#support::Annotations as ::core::default::Default>::default() #with_mark)
}
