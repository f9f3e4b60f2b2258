//! A method marked `#[attribute]` or `#[operation]`.

use heck::{ToLowerCamelCase, ToUpperCamelCase};
use proc_macro2::TokenStream;
use quote::quote;
use syn::ext::IdentExt;
use syn::{Attribute, Ident, Result, ReturnType, Signature, Type, parse_quote};

use crate::attributes::{self, arguments_of, fail, flag, parse_options, set_once, take, text};
use crate::signature::{self, Parameter};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Getter,
    Setter,
    Operation,
}

pub(super) struct Member {
    pub(super) role: Role,
    /// As operators see it.
    pub(super) name: String,
    pub(super) function: Ident,
    pub(super) is_async: bool,
    pub(super) parameters: Vec<Parameter>,
    pub(super) returned: Type,
    pub(super) conditions: TokenStream,
    is_counter: bool,
    docs: String,
}

impl Member {
    /// `None` for a method with neither mark.
    pub(super) fn parse(
        attributes: &mut Vec<Attribute>,
        signature: &Signature,
    ) -> Result<Option<Self>> {
        let marks = take(attributes, &["attribute", "operation"]);
        let mark = match marks.as_slice() {
            [] => return Ok(None),
            [mark] => mark,
            [_, second, ..] => {
                return fail(
                    second,
                    "a method is one attribute or one operation; remove this",
                );
            }
        };
        let is_operation = mark.path().is_ident("operation");
        let (mut name, mut counter) = (None, None);
        let known: &[&str] = if is_operation {
            &["name"]
        } else {
            &["name", "counter"]
        };
        parse_options(arguments_of(mark)?, known, |which, option| match which {
            "name" => set_once(&mut name, text(option, "MaxSize")?.value(), option),
            _ => flag(option).and_then(|()| set_once(&mut counter, option.path.clone(), option)),
        })?;

        let parameters = signature::parameters(signature)?;
        let function = signature.ident.unraw().to_string();
        let (role, default_name) = match (
            function.strip_prefix("set_"),
            parameters.len(),
            &signature.output,
        ) {
            _ if is_operation => (Role::Operation, function.to_lower_camel_case()),
            (_, 0, ReturnType::Type(..)) => (Role::Getter, function.to_upper_camel_case()),
            (Some(attribute), 1, _) => (Role::Setter, attribute.to_upper_camel_case()),
            (None, 1, _) if name.is_some() => (Role::Setter, function),
            _ => {
                return fail(
                    &signature.ident,
                    "an attribute is `fn size(&self) -> T`, or `fn set_size(&self, size: T)`; for anything else use `#[operation]`",
                );
            }
        };
        if let (Some(counter), Role::Setter) = (&counter, role) {
            return fail(
                counter,
                "put `counter` on the method that reads the attribute",
            );
        }
        Ok(Some(Self {
            role,
            name: name.unwrap_or(default_name),
            function: signature.ident.clone(),
            is_async: signature.asyncness.is_some(),
            parameters,
            returned: match &signature.output {
                ReturnType::Type(_, returned) => (**returned).clone(),
                ReturnType::Default => parse_quote!(()),
            },
            conditions: attributes::conditions(attributes),
            is_counter: counter.is_some(),
            docs: attributes::docs(attributes),
        }))
    }

    /// Refuses a second member that operators could not tell from an earlier one.
    pub(super) fn check_unique(members: &[Self]) -> Result<()> {
        for (position, member) in members.iter().enumerate() {
            let is_twin = |other: &Self| {
                other.role == member.role
                    && other.name == member.name
                    && other.conditions.is_empty()
            };
            if members[..position].iter().any(is_twin) {
                return fail(
                    &member.function,
                    format!(
                        "`{}` is declared twice; give this one another `name = \"..\"`",
                        member.name
                    ),
                );
            }
        }
        Ok(())
    }

    /// Its description. `output` is an expression for the schema of what it gives.
    pub(super) fn description(&self, output: &TokenStream) -> TokenStream {
        let Self {
            name,
            docs,
            is_counter,
            ..
        } = self;
        let support = quote!(::wirebean::__private::management);
        let role = match self.role {
            Role::Getter => quote!(Getter),
            Role::Setter => quote!(Setter),
            Role::Operation => quote!(Operation),
        };
        let parameters = self.parameters.iter().map(|Parameter { name, of }| {
            let schema = signature::schema(&quote!(#of));
            quote!((#name, #schema))
        });
        quote! {
            #support::Signature {
                role: #support::Role::#role,
                name: #name,
                docs: #docs,
                is_counter: #is_counter,
                parameters: ::std::vec![#(#parameters),*],
                output: #output,
            }
        }
    }
}
