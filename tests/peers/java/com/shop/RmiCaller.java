package com.shop;

import static com.shop.Expect.*;

import com.shop.Model.*;
import java.io.*;
import java.net.HttpURLConnection;
import java.rmi.*;
import java.time.*;
import java.util.*;
import java.util.concurrent.*;
import java.util.stream.Stream;
import javax.naming.InitialContext;
import org.springframework.remoting.httpinvoker.*;
import org.springframework.remoting.rmi.*;
import org.springframework.remoting.support.*;

/** Calls a server with the JDK's and Spring's own clients. Its first argument says what to try. */
public final class RmiCaller {
    private static final String BASIC = "Basic " + Base64.getEncoder().encodeToString("till:secret".getBytes());

    interface Stranger {
        void vanish();

        long millisOf(String text);

        String digitsOf(byte small, int large);

        String kind(Long number);

        String restricted();
    }

    public static void main(String[] arguments) throws Exception {
        switch (arguments[0]) {
            case "spring" -> spring("rmi://" + arguments[1], "http://" + arguments[2]);
            case "plain" -> plain("rmi://" + arguments[1]);
            default -> hold(arguments[1]);
        }
    }

    private static RemoteInvocation attributed(org.aopalliance.intercept.MethodInvocation call) {
        RemoteInvocation invocation = new RemoteInvocation(call);
        invocation.addAttribute("tenant", "acme");
        invocation.addAttribute("shift", 3L);
        invocation.addAttribute("opaque", new Line("a", 1));
        return invocation;
    }

    private static <T> T overRmi(Class<T> api, String url, String authorization) {
        RmiProxyFactoryBean bean = new RmiProxyFactoryBean();
        bean.setServiceUrl(url);
        bean.setServiceInterface(api);
        bean.setRemoteInvocationFactory(call -> {
            RemoteInvocation invocation = attributed(call);
            invocation.addAttribute("wirebean-authorization", authorization);
            return invocation;
        });
        bean.afterPropertiesSet();
        return api.cast(bean.getObject());
    }

    private static <T> T overHttp(Class<T> api, String url, String authorization) {
        HttpInvokerProxyFactoryBean bean = new HttpInvokerProxyFactoryBean();
        bean.setServiceUrl(url);
        bean.setServiceInterface(api);
        bean.setRemoteInvocationFactory(RmiCaller::attributed);
        bean.setHttpInvokerRequestExecutor(new SimpleHttpInvokerRequestExecutor() {
            @Override
            protected void prepareConnection(HttpURLConnection connection, int length) throws IOException {
                super.prepareConnection(connection, length);
                connection.setRequestProperty("Authorization", authorization);
            }

            @Override
            protected InputStream readResponseBody(HttpInvokerClientConfiguration config, HttpURLConnection connection) throws IOException {
                same(true, connection.getContentLength() < 65_536 || isGzipResponse(connection));
                return super.readResponseBody(config, connection);
            }
        });
        bean.afterPropertiesSet();
        return api.cast(bean.getObject());
    }

    private static void spring(String rmi, String http) throws Exception {
        for (Shop shop : List.of(overRmi(Shop.class, rmi + "/shop-service", BASIC), overHttp(Shop.class, http + "/remoting/Shop", BASIC))) {
            ShopChecks.all(shop);
            collections(shop);
        }
        Order opaque = Values.sample();
        opaque.onlyInJava = new External();
        same(true, overHttp(Shop.class, http + "/invoker/Shop", BASIC).isSample(opaque));
        fails(() -> overRmi(Shop.class, rmi + "/shop-service", BASIC).isSample(opaque), "RmiCaller$External", "transient");
        modern(overRmi(Modern.class, rmi + "/Modern", BASIC));
        modern(overHttp(Modern.class, http + "/invoker/Modern", BASIC));
        for (Stranger stranger : List.of(overRmi(Stranger.class, rmi + "/shop-service", BASIC), overHttp(Stranger.class, http + "/invoker/Shop", BASIC))) {
            fails(stranger::vanish, "NoSuchMethodException", "has no method `vanish`");
            fails(() -> stranger.millisOf("soon"), "IllegalArgumentException", "`date`");
            same("1 2", stranger.digitsOf((byte) 1, 2));
            same("long", stranger.kind(1L));
        }
        fails(overRmi(Stranger.class, rmi + "/shop-service", BASIC)::restricted, "SecurityException", "`admin`");
        fails(overRmi(Shop.class, rmi + "/shop-service", "")::kind, "SecurityException");
        fails(overHttp(Shop.class, http + "/invoker/Shop", "")::kind, "401");
        same("com.shop.RemoteShop", ((RmiInvocationHandler) Naming.lookup(rmi + "/shop-service")).getTargetInterfaceName());
    }

    private static void plain(String rmi) throws Exception {
        same(new String[] {rmi.substring(4) + "/Modern", rmi.substring(4) + "/Shop"}, Naming.list(rmi));
        RemoteShop stub = (RemoteShop) Naming.lookup(rmi + "/Shop");
        ShopChecks.all(Adapter.adapt(Shop.class, stub));
        collections(overRmi(Shop.class, rmi + "/Shop", ""));
        same("nothing", ((RemoteShop) new InitialContext().lookup(rmi + "/Shop")).kind());
        same("Shops", thrown(NotBoundException.class, () -> Naming.lookup(rmi + "/Shops")).getMessage());
        fails(() -> Naming.bind(rmi + "/Mine", stub), "AccessException");
        fails(() -> Naming.rebind(rmi + "/Shop", stub), "AccessException");
        fails(() -> Naming.unbind(rmi + "/Shop"), "AccessException");

        Class<?>[] other = {Vanished.class};
        Vanished vanished = (Vanished) java.lang.reflect.Proxy.newProxyInstance(
                other[0].getClassLoader(), other, java.lang.reflect.Proxy.getInvocationHandler(stub));
        fails(() -> vanished.vanish(new byte[5_000_000]), "ServerException", "UnmarshalException", "`Shop` has no method");
        fails(() -> stub.reverse(new byte[20_000_000]), "UnmarshalException", "remote.limits.message_size");
        same(true, Stream.iterate(0, it -> it + 1).limit(200).parallel().allMatch(number ->
                Adapter.adapt(Shop.class, stub).digitsOf(number, 1).equals(number + " 1")));
    }

    public interface Vanished extends Remote {
        void vanish(byte[] argument) throws RemoteException;
    }

    /** Looks the stub up once, and calls it for each line of input. */
    private static void hold(String url) throws Exception {
        Shop shop = overRmi(Shop.class, url, "");
        BufferedReader orders = new BufferedReader(new InputStreamReader(System.in));
        do {
            try {
                System.out.println("got " + shop.kind());
            } catch (RuntimeException failure) {
                System.out.println("got " + failure.getClass().getSimpleName());
            }
        } while (orders.readLine() != null);
    }

    static final class Page extends ArrayList<Integer> {
        private static final long serialVersionUID = 1;

        private void writeObject(ObjectOutputStream out) throws IOException {
            out.defaultWriteObject();
            out.writeObject(100);
        }
    }

    public static final class External implements Externalizable {
        public void writeExternal(ObjectOutput out) throws IOException {
            out.write(new byte[3000]);
            out.writeObject(List.of(String.class, new IllegalStateException(new Error())));
        }

        public void readExternal(ObjectInput in) {}
    }

    private static void collections(Shop shop) {
        List<Integer> list = List.of(1, 2);
        Page page = new Page();
        page.addAll(list);
        for (Collection<Integer> numbers : List.of(
                list, Set.of(1, 2), list.stream().toList(), page, new PriorityQueue<>(list), new CopyOnWriteArrayList<>(list),
                new CopyOnWriteArraySet<>(list), new ConcurrentLinkedQueue<>(list), new LinkedBlockingQueue<>(list),
                Collections.checkedList(new ArrayList<>(list), Integer.class))) {
            same(3, shop.sum(numbers));
        }
        Map<String, Integer> map = Map.of("a", 1, "b", 2);
        for (Map<String, Integer> counts : List.of(map, new ConcurrentSkipListMap<>(map), new IdentityHashMap<>(map), Collections.synchronizedMap(new HashMap<>(map)))) {
            same(3, shop.total(counts));
        }
        Order order = Values.sample();
        order.bySize = new EnumMap<>(order.bySize);
        order.onlyInJava = List.of(Year.of(1), YearMonth.of(1, 2), MonthDay.of(1, 2), OffsetTime.MAX, Locale.FRANCE, new GregorianCalendar(), ObjectStreamClass.lookup(Line.class));
        same(true, shop.isSample(order));
    }

    private static void modern(Modern modern) throws Exception {
        same(Modern.show(Modern.theSample()), Modern.show(modern.sample()));
        same(true, modern.isSample(Modern.theSample()));
        Random random = new Random(2);
        List<String> zones = List.of("Europe/Paris", "America/St_Johns", "Z", "+05:45", "-00:01");
        for (int round = 0; round < 200; round++) {
            long unit = new long[] {1, 60, 3600}[round % 3];
            Instant instant = Instant.ofEpochSecond(random.nextInt(2_000_000_000) / unit * unit, round % 2 * random.nextInt(1_000_000_000));
            Modern.Diary diary = Modern.diary(instant, ZoneId.of(zones.get(round % 5)), random.nextInt(1000));
            same(Modern.show(diary), Modern.show(modern.echo(diary)));
        }
        same(Size.SMALL, modern.other(Size.LARGE));
        same(Arrays.asList("acme", "3", null), Arrays.asList(modern.attribute("tenant"), modern.attribute("shift"), modern.attribute("opaque")));
        same(null, modern.attribute("wirebean-authorization"));
        fails(() -> modern.take(new Modern.Drifted()), "Modern$Drifted", "41 in Java", "uid = 42");
        fails(modern::give, "Modern$Drifted", "= 41", "= 42");
        for (Class<? extends Throwable> known : List.of(
                ArithmeticException.class, IllegalArgumentException.class, IndexOutOfBoundsException.class, NullPointerException.class,
                SecurityException.class, UnsupportedOperationException.class, NoSuchElementException.class)) {
            thrown(known, () -> modern.rethrow(known.getSimpleName()));
        }
    }
}
