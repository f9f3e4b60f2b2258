//! Reading attributes, and gathering what is wrong with them.

use std::fmt::Display;

use proc_macro2::{Span, TokenStream};
use quote::ToTokens;
use syn::meta::ParseNestedMeta;
use syn::parse::{Parse, Parser};
use syn::punctuated::Punctuated;
use syn::{Attribute, Error, Expr, ExprLit, Lit, LitStr, Meta, Result, Token, parse_quote};

/// Collects errors, so that a user sees each mistake in an item at once.
#[derive(Default)]
pub(crate) struct Errors(Option<Error>);

impl Errors {
    pub(crate) fn check<T>(&mut self, result: Result<T>) -> Option<T> {
        result
            .map_err(|error| match &mut self.0 {
                Some(first) => first.combine(error),
                None => self.0 = Some(error),
            })
            .ok()
    }

    pub(crate) fn finish(self) -> Result<()> {
        self.0.map_or(Ok(()), Err)
    }
}

pub(crate) fn fail<T>(tokens: impl ToTokens, message: impl Display) -> Result<T> {
    Err(Error::new_spanned(tokens, message))
}

/// An error at the macro's own name.
pub(crate) fn misplaced<T>(message: &str) -> Result<T> {
    Err(Error::new(Span::call_site(), message))
}

/// Takes the attributes with these names out of `attributes`.
pub(crate) fn take(attributes: &mut Vec<Attribute>, names: &[&str]) -> Vec<Attribute> {
    let is_named =
        |attribute: &mut Attribute| names.iter().any(|name| attribute.path().is_ident(name));
    attributes.extract_if(.., is_named).collect()
}

pub(crate) fn conditions(attributes: &[Attribute]) -> TokenStream {
    let conditions = attributes
        .iter()
        .filter(|attribute| attribute.path().is_ident("cfg"));
    conditions.map(ToTokens::to_token_stream).collect()
}

/// The doc comment, without the space that follows each `///`.
pub(crate) fn docs(attributes: &[Attribute]) -> String {
    let lines = attributes
        .iter()
        .filter_map(|attribute| match &attribute.meta {
            Meta::NameValue(pair) if pair.path.is_ident("doc") => match &pair.value {
                Expr::Lit(ExprLit {
                    lit: Lit::Str(text),
                    ..
                }) => Some(text.value()),
                _ => None,
            },
            _ => None,
        });
    let lines: Vec<String> = lines
        .map(|line| line.strip_prefix(' ').unwrap_or(&line).to_owned())
        .collect();
    lines.join("\n").trim().to_owned()
}

pub(crate) fn add_async_trait(attributes: &mut Vec<Attribute>) {
    let is_async_trait = |attribute: &Attribute| {
        attribute
            .path()
            .segments
            .last()
            .is_some_and(|last| last.ident == "async_trait")
    };
    if !attributes.iter().any(is_async_trait) {
        attributes.push(parse_quote!(#[::wirebean::async_trait]));
    }
}

/// Calls `each` with the name of every option in `arguments`, after checking it against `known`.
pub(crate) fn parse_options(
    arguments: TokenStream,
    known: &[&str],
    mut each: impl FnMut(&str, &ParseNestedMeta<'_>) -> Result<()>,
) -> Result<()> {
    let parser =
        syn::meta::parser(
            |option| match known.iter().find(|name| option.path.is_ident(name)) {
                Some(name) => each(name, &option),
                None => fail(
                    &option.path,
                    format!("unknown option; expected one of `{}`", known.join("`, `")),
                ),
            },
        );
    parser.parse2(arguments)
}

/// The tokens inside `#[name(..)]`; none for a bare `#[name]`.
pub(crate) fn arguments_of(attribute: &Attribute) -> Result<TokenStream> {
    match &attribute.meta {
        Meta::Path(_) => Ok(TokenStream::new()),
        Meta::List(list) => Ok(list.tokens.clone()),
        Meta::NameValue(pair) => fail(
            pair,
            format!(
                "write it with parentheses: `#[{}(..)]`",
                pair.path.to_token_stream()
            ),
        ),
    }
}

/// The value of `option = ..`, which has to look like `example`.
pub(crate) fn value<T: Parse>(option: &ParseNestedMeta<'_>, example: &str) -> Result<T> {
    let remedy = format!(
        "write it as `{} = {example}`",
        option.path.to_token_stream()
    );
    let input = option.value().or_else(|_| fail(&option.path, &remedy))?;
    input
        .parse()
        .map_err(|error| Error::new(error.span(), remedy))
}

pub(crate) fn text(option: &ParseNestedMeta<'_>, example: &str) -> Result<LitStr> {
    let text: LitStr = value(option, &format!("\"{example}\""))?;
    if text.value().trim().is_empty() {
        fail(text, "this cannot be empty")
    } else {
        Ok(text)
    }
}

/// The items of `option(..)`, which has to look like `example`.
pub(crate) fn list<T: Parse>(option: &ParseNestedMeta<'_>, example: &str) -> Result<Vec<T>> {
    let remedy = format!("write it as `{}({example})`", option.path.to_token_stream());
    if !option.input.peek(syn::token::Paren) {
        return fail(&option.path, remedy);
    }
    let content;
    syn::parenthesized!(content in option.input);
    let items = Punctuated::<T, Token![,]>::parse_terminated(&content)
        .map_err(|error| Error::new(error.span(), &remedy))?;
    if items.is_empty() {
        fail(&option.path, remedy)
    } else {
        Ok(items.into_iter().collect())
    }
}

pub(crate) fn flag(option: &ParseNestedMeta<'_>) -> Result<()> {
    if option.input.is_empty() || option.input.peek(Token![,]) {
        return Ok(());
    }
    fail(
        &option.path,
        format!(
            "`{}` takes no value: write it alone, or leave it out",
            option.path.to_token_stream()
        ),
    )
}

pub(crate) fn set_once<T>(
    slot: &mut Option<T>,
    value: T,
    option: &ParseNestedMeta<'_>,
) -> Result<()> {
    match slot.replace(value) {
        Some(_) => fail(&option.path, "this option is given twice; keep one"),
        None => Ok(()),
    }
}
