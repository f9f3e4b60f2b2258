//! A method marked `#[attribute]` or `#[operation]`.

use heck::{ToLowerCamelCase, ToUpperCamelCase};
use proc_macro2::TokenStream;
use quote::quote;
use syn::ext::IdentExt;
use syn::{Attribute, Ident, Path, Result, ReturnType, Signature, Type, parse_quote};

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
    /// The name that operators see.
    pub(super) name: String,
    pub(super) function: Ident,
    pub(super) is_async: bool,
    pub(super) parameters: Vec<Parameter>,
    pub(super) returned: Type,
    pub(super) cfgs: TokenStream,
    is_counter: bool,
    docs: String,
}

/// The contents of an `#[attribute(..)]` or an `#[operation(..)]`.
#[derive(Default)]
struct Marker {
    is_operation: bool,
    name: Option<String>,
    counter: Option<Path>,
}

impl Marker {
    /// Removes and parses a method's marker. Returns `None` if the method has no marker.
    fn take(attributes: &mut Vec<Attribute>) -> Result<Option<Self>> {
        let taken = take(attributes, &["attribute", "operation"]);
        let attribute = match taken.as_slice() {
            [] => return Ok(None),
            [attribute] => attribute,
            [_, second, ..] => {
                return fail(
                    second,
                    "a method takes only one `#[attribute]` or `#[operation]`; remove this one",
                );
            }
        };

        let mut marker = Self {
            is_operation: attribute.path().is_ident("operation"),
            ..Self::default()
        };
        let known: &[&str] = if marker.is_operation {
            &["name"]
        } else {
            &["name", "counter"]
        };
        parse_options(arguments_of(attribute)?, known, |key, option| {
            if key == "name" {
                set_once(&mut marker.name, text(option, "MaxSize")?.value(), option)
            } else {
                flag(option)?;
                set_once(&mut marker.counter, option.path.clone(), option)
            }
        })?;
        Ok(Some(marker))
    }

    /// Works out the method's role, and the name that it has unless the marker sets a name.
    fn role_and_default_name(
        &self,
        signature: &Signature,
        parameter_count: usize,
    ) -> Result<(Role, String)> {
        let function = signature.ident.unraw().to_string();
        if self.is_operation {
            return Ok((Role::Operation, function.to_lower_camel_case()));
        }
        if parameter_count == 0 && matches!(signature.output, ReturnType::Type(..)) {
            return Ok((Role::Getter, function.to_upper_camel_case()));
        }
        match function.strip_prefix("set_") {
            Some(attribute) if parameter_count == 1 => {
                Ok((Role::Setter, attribute.to_upper_camel_case()))
            }
            None if parameter_count == 1 && self.name.is_some() => Ok((Role::Setter, function)),
            _ => fail(
                &signature.ident,
                "an attribute is `fn size(&self) -> T`, or `fn set_size(&self, size: T)`; for anything else use `#[operation]`",
            ),
        }
    }
}

impl Member {
    /// Parses a method. Returns `None` if it has neither `#[attribute]` nor `#[operation]`.
    pub(super) fn parse(
        attributes: &mut Vec<Attribute>,
        signature: &Signature,
    ) -> Result<Option<Self>> {
        let Some(marker) = Marker::take(attributes)? else {
            return Ok(None);
        };
        let parameters = signature::parameters(signature)?;
        let (role, default_name) = marker.role_and_default_name(signature, parameters.len())?;
        if role == Role::Setter
            && let Some(counter) = &marker.counter
        {
            return fail(
                counter,
                "put `counter` on the method that reads the attribute",
            );
        }

        Ok(Some(Self {
            role,
            name: marker.name.unwrap_or(default_name),
            function: signature.ident.clone(),
            is_async: signature.asyncness.is_some(),
            parameters,
            returned: match &signature.output {
                ReturnType::Type(_, returned) => (**returned).clone(),
                ReturnType::Default => parse_quote!(()),
            },
            cfgs: attributes::cfg_attributes(attributes),
            is_counter: marker.counter.is_some(),
            docs: attributes::docs(attributes),
        }))
    }

    /// Rejects a member that has the same role and name as an earlier member.
    ///
    /// An earlier member with `#[cfg]` does not count, because it may be compiled out.
    pub(super) fn check_unique(members: &[Self]) -> Result<()> {
        for (position, member) in members.iter().enumerate() {
            let is_duplicate = |other: &Self| {
                other.role == member.role && other.name == member.name && other.cfgs.is_empty()
            };
            if members[..position].iter().any(is_duplicate) {
                return fail(
                    &member.function,
                    format!(
                        "`{}` is declared twice; give this method another `name = \"..\"`",
                        member.name
                    ),
                );
            }
        }
        Ok(())
    }

    /// Generates the member's `Signature`. `output` is an expression for the schema of its result.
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
        let parameters = self.parameters.iter().map(|Parameter { name, ty }| {
            let schema = signature::schema(&quote!(#ty));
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
