//! `#[derive(Component)]`.

use heck::ToSnakeCase;
use proc_macro2::TokenStream;
use quote::{ToTokens, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::{Data, DeriveInput, GenericArgument, GenericParam, Member, PathArguments, Result, Type};

use crate::attributes::{ErrorCollector, arguments_of, fail, member_name};
use crate::needs::{self, Need};
use crate::options::{Options, hygienic_ident};

struct Component<'a> {
    item: &'a DeriveInput,
    options: Options,
    fields: Vec<(Member, Need)>,
}

pub(crate) fn expand(item: &DeriveInput) -> Result<TokenStream> {
    let component = Component::parse(item)?;
    if !item.generics.params.is_empty() {
        return component.define_instances();
    }
    if let Some(instance) = component.options.instances.first() {
        return fail(
            instance,
            "`instances` is for a generic component; remove it",
        );
    }
    let name = &item.ident;
    let type_name = name.unraw().to_string();
    Ok(component.define(&quote!(#name), &type_name, &TokenStream::new()))
}

impl<'a> Component<'a> {
    fn parse(item: &'a DeriveInput) -> Result<Self> {
        let Data::Struct(data) = &item.data else {
            return fail(
                &item.ident,
                "only a struct can derive `Component`; for any other type write a `#[factory]` that returns it",
            );
        };
        if let Some(lifetime) = item.generics.lifetimes().next() {
            return fail(
                lifetime,
                "a component cannot borrow; own the data, or hold it in an `Arc`",
            );
        }

        let mut errors = ErrorCollector::default();
        let mut options = Options::default();
        for attribute in &item.attrs {
            if attribute.path().is_ident("component")
                && let Some(arguments) = errors.check(arguments_of(attribute))
            {
                errors.check(options.parse(arguments, "instances"));
            }
        }
        let mut fields = Vec::new();
        for (member, field) in data.fields.members().zip(&data.fields) {
            let need = Need::parse(member_name(&member), &field.ty, &field.attrs);
            if let Some(need) = errors.check(need) {
                fields.push((member, need));
            }
        }
        errors.finish()?;

        Ok(Self {
            item,
            options,
            fields,
        })
    }

    /// Generates a definition for each type that `instances(..)` lists.
    fn define_instances(&self) -> Result<TokenStream> {
        if self.options.instances.is_empty() {
            let name = &self.item.ident;
            let message = format!(
                "a generic component has to name the instantiations to register: \
                 add `#[component(instances({name}<..>, {name}<..>))]`"
            );
            return fail(&self.item.generics, message);
        }

        let mut definitions = TokenStream::new();
        for instance in &self.options.instances {
            let own_type = instance.to_token_stream();
            let aliases = self.generic_aliases(instance)?;
            definitions.extend(self.define(&own_type, &own_type.to_string(), &aliases));
        }
        Ok(definitions)
    }

    /// Generates an alias for each generic parameter, with its value in `instance`.
    ///
    /// With the aliases in scope, the types of the fields can be used as they are written.
    fn generic_aliases(&self, instance: &Type) -> Result<TokenStream> {
        let name = &self.item.ident;
        let parameters = &self.item.generics.params;
        let last = match instance {
            Type::Path(path) => path.path.segments.last().filter(|last| last.ident == *name),
            _ => None,
        };
        let arguments = match last.map(|last| &last.arguments) {
            Some(PathArguments::AngleBracketed(list)) if list.args.len() == parameters.len() => {
                &list.args
            }
            _ => {
                return fail(
                    instance,
                    format!("write `{name}<..>` with each of its generic arguments"),
                );
            }
        };

        let alias = |(parameter, argument): (&GenericParam, &GenericArgument)| match parameter {
            GenericParam::Type(syn::TypeParam { ident, .. }) => {
                quote!(#[allow(dead_code)] type #ident = #argument;)
            }
            GenericParam::Const(syn::ConstParam { ident, ty, .. }) => {
                quote!(#[allow(dead_code)] const #ident: #ty = #argument;)
            }
            GenericParam::Lifetime(_) => TokenStream::new(),
        };
        Ok(parameters.iter().zip(arguments).map(alias).collect())
    }

    /// Generates the code that registers `own_type`. The default name comes from `type_name`.
    fn define(
        &self,
        own_type: &TokenStream,
        type_name: &str,
        aliases: &TokenStream,
    ) -> TokenStream {
        let name = match &self.options.name {
            Some(name) => name.value(),
            None => type_name.to_snake_case(),
        };
        let [needs, arguments, definition, registry, this] =
            ["needs", "arguments", "definition", "registry", "this"].map(hygienic_ident);
        let members: Vec<&Member> = self.fields.iter().map(|(member, _)| member).collect();
        let (declarations, values) = needs::expand_all(self.fields.iter().map(|(_, need)| need));
        let after = self.options.after();
        let register = self.options.register(&self.item.ident.unraw().to_string());

        let construct = quote!(move |#arguments| ::core::result::Result::Ok(::std::sync::Arc::new(Self { #(#members: #values),* })));
        // `from_fn` records its caller's location, so this span makes errors name the struct's
        // line.
        let from_fn = quote_spanned!(self.item.ident.span()=> ::wirebean::extend::Definition::from_fn(#name, #needs, #construct));
        quote! {
            #[automatically_derived]
            impl ::wirebean::__private::Define for #own_type {
                fn define(#registry: &mut ::wirebean::__private::Registry) {
                    #aliases
                    #[allow(unused_mut)]
                    let mut #needs = ::wirebean::extend::Needs::new();
                    #declarations
                    #after
                    // Reads each field, to prevent a dead-code warning. A component may hold a
                    // dependency only to make it start first.
                    let _ = |#this: &Self| { #(let _ = &#this.#members;)* };
                    let #definition = #from_fn;
                    #register
                }
            }
            ::wirebean::__private::register!(<#own_type as ::wirebean::__private::Define>::define);
        }
    }
}
