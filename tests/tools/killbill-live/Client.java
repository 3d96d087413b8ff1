import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.math.BigDecimal;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.UUID;

import org.killbill.billing.catalog.api.Currency;
import org.killbill.billing.client.KillBillClientException;
import org.killbill.billing.client.KillBillHttpClient;
import org.killbill.billing.client.RequestOptions;
import org.killbill.billing.client.api.gen.AccountApi;
import org.killbill.billing.client.api.gen.CatalogApi;
import org.killbill.billing.client.api.gen.SubscriptionApi;
import org.killbill.billing.client.api.gen.TenantApi;
import org.killbill.billing.client.model.CustomFields;
import org.killbill.billing.client.model.gen.Account;
import org.killbill.billing.client.model.gen.CustomField;
import org.killbill.billing.client.model.gen.PaymentMethod;
import org.killbill.billing.client.model.gen.PaymentMethodPluginDetail;
import org.killbill.billing.client.model.gen.PaymentTransaction;
import org.killbill.billing.client.model.gen.Subscription;
import org.killbill.billing.client.model.gen.Tenant;
import org.killbill.billing.payment.api.TransactionType;
import org.killbill.billing.util.tag.ControlTagType;

/**
 * Calls Kill Bill through its Java client. Arguments: its URL and a catalog's file.
 * Each line of input is a command, a tenant's key and perhaps a value. Each line of output is a result.
 */
public final class Client {
    private static final Map<String, String> NO_PROPERTIES = Map.of();

    private final KillBillHttpClient http;
    private final String catalog;

    private Client(KillBillHttpClient http, String catalog) {
        this.http = http;
        this.catalog = catalog;
    }

    public static void main(String[] arguments) throws IOException, KillBillClientException {
        try (KillBillHttpClient http = new KillBillHttpClient(arguments[0], "billing", "billing-password", null, null)) {
            Client client = new Client(http, Files.readString(Path.of(arguments[1])));
            BufferedReader input = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
            for (String line = input.readLine(); line != null; line = input.readLine()) {
                String[] words = line.split(" ", 3);
                System.out.println("result " + client.run(words[0], words[1], words[2]));
            }
        }
    }

    private Object run(String command, String apiKey, String value) throws KillBillClientException {
        String secret = apiKey + "-secret";
        RequestOptions options = RequestOptions.builder()
                .withCreatedBy("java")
                .withTenantApiKey(apiKey)
                .withTenantApiSecret(secret)
                .withFollowLocation(true)
                .build();
        TenantApi tenants = new TenantApi(http);
        switch (command) {
            case "tenant":
                return tenants.createTenant(new Tenant(null, null, apiKey, secret, null), true, options).getTenantId();
            case "register":
                return tenants.registerPushNotificationCallback(value, options).getValues();
            case "unregister":
                tenants.deletePushNotificationCallbacks(options);
                return tenants.getPushNotificationCallbacks(options).getValues();
            case "config":
                return tenants.uploadPerTenantConfiguration(value, options).getValues();
            case "catalog":
                return new CatalogApi(http).uploadCatalogXml(catalog, options.extend().withFollowLocation(false).build());
            case "customer":
                return customer(options);
            default:
                throw new IllegalArgumentException(command);
        }
    }

    /** An account that subscribes, is invoiced, pays, buys something else and cancels. */
    private UUID customer(RequestOptions options) throws KillBillClientException {
        AccountApi accounts = new AccountApi(http);
        SubscriptionApi subscriptions = new SubscriptionApi(http);
        UUID account = accounts.createAccount(new Account().setCurrency(Currency.EUR), options).getAccountId();

        PaymentMethod method = new PaymentMethod().setAccountId(account).setPluginName("__EXTERNAL_PAYMENT__");
        method.setPluginInfo(new PaymentMethodPluginDetail());
        method = accounts.createPaymentMethod(account, method, true, false, null, NO_PROPERTIES, options);

        // This key is in the events' metaData, where it is escaped twice.
        String bundleKey = "Zo\u00eb's \"cart\" \\ </\u20ac\t\u001f\u007f\u2028> " + account;
        Subscription subscription = new Subscription().setAccountId(account).setPlanName("cart-monthly");
        subscription.setBundleExternalKey(bundleKey);
        UUID subscribed = subscriptions
                .createSubscription(subscription, null, null, false, false, false, true, 60L, NO_PROPERTIES, options)
                .getSubscriptionId();

        PaymentTransaction purchase = new PaymentTransaction().setTransactionType(TransactionType.PURCHASE);
        purchase.setAmount(new BigDecimal("12.50")).setCurrency(Currency.EUR);
        accounts.processPayment(account, purchase, method.getPaymentMethodId(), null, NO_PROPERTIES, options);

        CustomFields fields = new CustomFields();
        fields.add(new CustomField().setName("colour").setValue("red"));
        accounts.createAccountCustomFields(account, fields, options);
        accounts.createAccountTags(account, List.of(ControlTagType.TEST.getId()), options);
        subscriptions.cancelSubscriptionPlan(subscribed, null, null, null, NO_PROPERTIES, options);
        return account;
    }
}
