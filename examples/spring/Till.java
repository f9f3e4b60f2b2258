import java.io.Serializable;
import org.springframework.remoting.httpinvoker.HttpInvokerProxyFactoryBean;
import org.springframework.remoting.rmi.RmiProxyFactoryBean;

/** A Spring client. Nothing in it knows that the service at the URL in its argument is in Rust. */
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
        // Needed only because this file is run from its source.
        Thread.currentThread().setContextClassLoader(Till.class.getClassLoader());
        Inventory inventory = arguments[0].startsWith("rmi:") ? overRmi(arguments[0]) : overHttp(arguments[0]);
        try {
            inventory.reserve(new Order("bolt", 3));
            System.out.println("reserved 3 bolts; in stock: " + inventory.stock("bolt"));
            inventory.reserve(new Order("bolt", 100));
        } catch (OutOfStock refusal) {
            System.out.println("refused, with " + refusal.left + " in stock: " + refusal);
        }
    }

    private static Inventory overRmi(String url) {
        RmiProxyFactoryBean proxy = new RmiProxyFactoryBean();
        proxy.setServiceUrl(url);
        proxy.setServiceInterface(Inventory.class);
        proxy.afterPropertiesSet();
        return (Inventory) proxy.getObject();
    }

    private static Inventory overHttp(String url) {
        HttpInvokerProxyFactoryBean proxy = new HttpInvokerProxyFactoryBean();
        proxy.setServiceUrl(url);
        proxy.setServiceInterface(Inventory.class);
        proxy.afterPropertiesSet();
        return (Inventory) proxy.getObject();
    }
}
