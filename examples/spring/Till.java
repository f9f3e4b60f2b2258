import java.io.Serializable;
import org.springframework.remoting.httpinvoker.HttpInvokerProxyFactoryBean;
import org.springframework.remoting.rmi.RmiProxyFactoryBean;

/**
 * An ordinary Spring client, which needs no change to call a service that is written in Rust. Its
 * argument is the service's URL.
 */
public class Till {
    public interface Inventory {
        int stock(String sku);

        void reserve(Order order) throws OutOfStock;
    }

    public static class Order implements Serializable {
        private static final long serialVersionUID = 7;
        final String sku;
        final int count;

        Order(String sku, int count) {
            this.sku = sku;
            this.count = count;
        }
    }

    public static class OutOfStock extends Exception {
        private static final long serialVersionUID = 3;
        int left;
    }

    public static void main(String[] arguments) {
        // This line is needed only because `java Till.java` runs the file from its source, with a
        // class loader of its own.
        Thread.currentThread().setContextClassLoader(Till.class.getClassLoader());

        String url = arguments[0];
        Inventory inventory = url.startsWith("rmi:") ? rmiProxy(url) : httpInvokerProxy(url);
        try {
            inventory.reserve(new Order("bolt", 3));
            System.out.println("reserved 3 bolts; in stock: " + inventory.stock("bolt"));
            inventory.reserve(new Order("bolt", 100));
        } catch (OutOfStock refusal) {
            System.out.println("refused, with " + refusal.left + " in stock: " + refusal);
        }
    }

    private static Inventory rmiProxy(String url) {
        RmiProxyFactoryBean proxy = new RmiProxyFactoryBean();
        proxy.setServiceUrl(url);
        proxy.setServiceInterface(Inventory.class);
        proxy.afterPropertiesSet();
        return (Inventory) proxy.getObject();
    }

    private static Inventory httpInvokerProxy(String url) {
        HttpInvokerProxyFactoryBean proxy = new HttpInvokerProxyFactoryBean();
        proxy.setServiceUrl(url);
        proxy.setServiceInterface(Inventory.class);
        proxy.afterPropertiesSet();
        return (Inventory) proxy.getObject();
    }
}
