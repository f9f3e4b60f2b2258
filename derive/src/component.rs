//! `#[derive(Component)]`.

use heck::ToSnakeCase;
use proc_macro2::TokenStream;
use quote::{ToTokens, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::{Data, DeriveInput, GenericArgument, GenericParam, Member, PathArguments, Result, Type};

use crate::attributes::{Errors, arguments_of, fail};
use crate::needs::Need;
use crate::options::{Options, local};

struct Component<'a> {
    item: &'a DeriveInput,
    options: Options,
    fields: Vec<(Member, Need)>,
}

pub(crate) fn expand(item: &DeriveInput) -> Result<TokenStream> {
    let component = Component::parse(item)?;
    let name = &item.ident;
    if item.generics.params.is_empty() {
        if let Some(instance) = component.options.instances.first() {
            return fail(
                instance,
                "`instances` is for a generic component; remove it",
            );
        }
        return Ok(component.define(
            &quote!(#name),
            &name.unraw().to_string(),
            &TokenStream::new(),
        ));
    }
    if component.options.instances.is_empty() {
        let remedy = format!("#[component(instances({name}<..>, {name}<..>))]");
        return fail(
            &item.generics,
            format!(
                "a generic component has to name the instantiations to register: add `{remedy}`"
            ),
        );
    }
    let instances = component.options.instances.iter().map(|instance| {
        let tokens = instance.to_token_stream();
        Ok(component.define(&tokens, &tokens.to_string(), &component.aliases(instance)?))
    });
    instances.collect()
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
        let mut errors = Errors::default();
        let mut options = Options::default();
        for attribute in item
            .attrs
            .iter()
            .filter(|attribute| attribute.path().is_ident("component"))
        {
            errors.check(
                arguments_of(attribute).and_then(|arguments| options.parse(arguments, "instances")),
            );
        }
        let mut fields = Vec::new();
        for (member, field) in data.fields.members().zip(&data.fields) {
            let label = member
                .to_token_stream()
                .to_string()
                .trim_start_matches("r#")
                .to_owned();
            let need = errors.check(Need::parse(label, &field.ty, &field.attrs));
            fields.extend(need.map(|need| (member, need)));
        }
        errors.finish().map(|()| Self {
            item,
            options,
            fields,
        })
    }

    /// Items that give the generic parameters the meanings that they have in `instance`.
    fn aliases(&self, instance: &Type) -> Result<TokenStream> {
        let (name, parameters) = (&self.item.ident, &self.item.generics.params);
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

    fn define(&self, own_type: &TokenStream, spelling: &str, aliases: &TokenStream) -> TokenStream {
        let name = self
            .options
            .name
            .as_ref()
            .map_or_else(|| spelling.to_snake_case(), syn::LitStr::value);
        let [needs, arguments, definition, registry, this] =
            ["needs", "arguments", "definition", "registry", "this"].map(local);
        let members: Vec<&Member> = self.fields.iter().map(|(member, _)| member).collect();
        let expanded = self
            .fields
            .iter()
            .enumerate()
            .map(|(position, (_, need))| need.expand(position));
        let (listings, values): (Vec<_>, Vec<_>) = expanded.unzip();
        let (after, register) = (
            self.options.after(),
            self.options.register(&self.item.ident.unraw().to_string()),
        );
        let construct = quote!(move |#arguments| ::core::result::Result::Ok(::std::sync::Arc::new(Self { #(#members: #values),* })));
        // The span is what makes the definition's location that of the struct.
        let from_fn = quote_spanned!(self.item.ident.span()=> ::wirebean::extend::Definition::from_fn(#name, #needs, #construct));
        quote! {
            #[automatically_derived]
            impl ::wirebean::__private::Define for #own_type {
                fn define(#registry: &mut ::wirebean::__private::Registry) {
                    #aliases
                    #[allow(unused_mut)]
                    let mut #needs = ::wirebean::extend::Needs::new();
                    #(#listings)*
                    #after
                    // A field that is only held, so that its component starts first, is not dead.
                    let _ = |#this: &Self| { #(let _ = &#this.#members;)* };
                    let #definition = #from_fn;
                    #register
                }
            }
            ::wirebean::__private::register!(<#own_type as ::wirebean::__private::Define>::define);
        }
    }
}
