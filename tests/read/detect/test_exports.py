"""Logs and exports as they are published: the right market or a refusal, never another market."""

from pathlib import Path

import pytest

from sppe_cert import InputError, check, read_market
from tests.read.refusals import answered, is_single, revenue, solve

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

WITH_IDS = "campaign_id,campaign_name,budget,sports / 9001,acme,5,2 / 9002,zest,5,3"
WITH_TOTAL = (
    "Status,Campaign,Budget,Keyword,Max CPC / Enabled,acme,5,shoes,2 / Enabled,zest,5,shoes,3 / "
    "Total: Account,,,,"
)
UNITS = "Campaign,Keyword,Bid,Budget,Clicks,Units / acme,shoes,2,50,10,7 / zest,shoes,3,50,12,7"
BULK = (
    "Type,Status,Campaign,Ad Group,Budget,Keyword,Bid / Campaign,Active,acme,,50,, / "
    "Ad,Paused,acme,A,,, / Keyword,Active,acme,A,,shoes,2 / "
    "Campaign,{},zest,,50,, / Ad Group,{},zest,Z,,, / Keyword,Active,zest,Z,,shoes,3 / "
    "Campaign,Active,nova,,50,, / Keyword,Active,nova,N,,shoes,1"
)
EDITOR = (
    "Campaign,Budget,Ad Group,Ad Group Status,Keyword,Max CPC / acme,50,A,,shoes,2 / zest,50,,,, / "
    "zest,,{0},Paused,, / zest,,{0},,shoes,3"
)
SALES = "{},bidder,bid,budget / S,1,a,2,9 / S,1,b,3,9 / S,2,a,2,9 / A,1,c,4,9 / A,2,d,5,9"
GOOGLE = (
    'Search keyword report / "May 1, 2026 - May 8, 2026" / '
    "Keyword status,Keyword,Match type,Campaign,Ad group,Status,Currency code,Max. CPC,Clicks,"
    "Impr.,CTR,Avg. CPC,Cost / "
    'Enabled,shoes,Exact match,acme,A,Eligible,USD,2.00,12,"1,340",3.53%,1.20,14.40 / '
    "Enabled,shoes,Phrase match,acme,A,Limited,USD,1.50,1,40,2.50%,1.20,1.20 / "
    "Enabled,shoes,Exact match,zest,Z,Eligible,USD,3.00,3,90,3.33%,2.10,6.30 / "
    "Paused,shoes,Exact match,nova,N,Paused,USD,9.00,0,0, --, --,0.00 / "
    "Enabled,shoes,Exact match,opal,O,Not eligible,USD,8.00,0,0, --, --,0.00 / "
    'Total: Keywords, --, --, --, --, --,USD, --,16,"1,470",3.49%,1.38,21.90'
)
AMAZON = (
    "Product,Entity,Operation,Campaign ID,Keyword ID,Campaign Name,Campaign Name (Informational "
    "only),State,Campaign State (Informational only),Daily Budget,Ad Group Default Bid,Bid,"
    "Keyword Text,Match Type,Impressions,Clicks,Spend,Units / "
    "Sponsored Products,Campaign,,11,,acme,acme,enabled,enabled,50,,,,,9,3,1.5,1 / "
    "Sponsored Products,Ad Group,,11,,,acme,enabled,enabled,,0.75,,,,9,3,1.5,1 / "
    "Sponsored Products,Keyword,,11,501,,acme,enabled,enabled,,,2,shoes,Exact,9,3,1.5,1 / "
    "Sponsored Products,Negative Keyword,,11,502,,acme,enabled,enabled,,,,free,Negative,0,0,0,0 / "
    "Sponsored Products,Campaign,,12,,zest,zest,enabled,enabled,40,,,,,7,1,0.5,0 / "
    "Sponsored Products,Keyword,,12,503,,zest,enabled,enabled,,,3,shoes,Exact,7,1,0.5,0 / "
    "Sponsored Products,Keyword,,12,504,,zest,enabled,enabled,,,1,hats,Exact,0,0,0,0 / "
    "Sponsored Products,Campaign,,13,,nova,nova,paused,paused,40,,,,,0,0,0,0 / "
    "Sponsored Products,Keyword,,13,505,,nova,enabled,paused,,,9,shoes,Exact,0,0,0,0"
)
MICROSOFT = (
    '"Report Name: Keywords" / "Report Time: 5/1/2026,5/8/2026" /  / '
    '"AccountName","CampaignName","Keyword","KeywordId","KeywordStatus","CurrentMaxCpc",'
    '"Impressions","Clicks","Spend" / "Shop","acme","shoes","71","Active","2","40","3","2.5" / '
    '"Shop","zest","shoes","72","Active","3","90","4","8" / '
    '"Shop","nova","shoes","73","Deleted","9","0","0","0" /  / '
    '"©2026 Microsoft Corporation. All rights reserved. "'
)
META = (
    "Reporting starts,Reporting ends,Campaign name,Campaign delivery,Ad set budget,Ad set budget "
    "type,Results,Reach,Frequency,Cost per results,Amount spent (USD),Impressions,"
    '"CPM (cost per 1,000 impressions) (USD)",Link clicks,ThruPlays / '
    "2026-05-01,2026-05-08,acme,active,50,Daily,4,900,1.1,2.5,10,990,10.1,12,3 / "
    "2026-05-01,2026-05-08,zest,active,30,Daily,2,700,1.2,4.5,9,840,10.7,8,1"
)
AUCTION_NET = (
    "deliveryPeriodIndex,advertiserNumber,budget,timeStepIndex,remainingBudget,pvIndex,pValue,bid,"
    "adSlot,cost,isEnd / 7,0,2900,0,2900,0,0.01,2,0,0,0 / 7,1,4350,0,4350,0,0.02,3,1,2,0 / "
    "7,0,2900,0,2900,1,0.01,5,1,4,0 / 7,1,4350,0,4348,1,0.02,4,0,0,0"
)
EBAY = (
    "auctionid,bid,bidtime,bidder,bidderrate,openbid,price,item,auction_type / "
    "81,5,2.2,ann,0,1,8,watch,3 day auction / 81,8,2.6,bob,2,1,8,watch,3 day auction / "
    "81,7,2.7,ann,0,1,8,watch,3 day auction / 82,4,0.5,cy,9,1,6,watch,7 day auction / "
    "82,6,0.9,ann,0,1,6,watch,7 day auction"
)


@pytest.mark.parametrize(
    ("table", "options", "right"),
    [
        (WITH_IDS, "--column buyer=campaign_name", 2),
        (WITH_IDS, "--column buyer=campaign_id", 2),
        ("auction_id,bidder,bid,budget / 7001,acme,2,5 / 7001,zest,3,5 / 7002,nova,4,5", "", 2),
        ("Lot #,bidder_id,Bid Price,budget / 1,7,2,5 / 1,8,3,5 / 2,9,4,5", "", 2),
        ("request_id,Bidder No,Max. CPC,Campaign Daily Budget / a,7,2,5 / a,8,3,5", "", 2),
        ("Campaign,Campaign Daily Budget,sports / acme,1,4 / zest,5,3", "", 3),
        (WITH_TOTAL, "--totals drop", 2),
        (UNITS, "--column supply=Units", 14),
        (AUCTION_NET, "", 6),
        ("Budgets,2026 / buyer,g,h / a,4,1 / b,3,2", "--default-budget 50", 4),
        ("buyer,budget,g / a,9,4 / Max,9,3 / Total,18,7", "--totals drop", 3),
        ("buyer,budget,clicks,cost / a,50,4,1 / b,50,3,2", "--layout wide", 4),
        ("buyer,budget,lot,bid / a,50,4,1 / b,50,3,2", "--layout wide", 4),
        ("buyer,budget,g,Status / a,9,4,on / b,9,3,on / c,9,8,Paused", "--ignore-column status", 4),
    ],
)
def test_published_logs_and_exports_give_the_right_revenue(cli, table, options, right):
    assert solve(cli, table, options).code == 0 and revenue() == right


@pytest.mark.slow
@pytest.mark.parametrize(
    ("table", "answers", "right"),
    [
        ("id,buyer,budget,sports / 101,acme,200,10 / 205,zest,100,4", "--ignore-column id", 4),
        (WITH_IDS, "", 2),
        (
            "auction_id,bidder,bid,item,budget / 7001,acme,2,watch,50 / 7001,zest,3,watch,50 / "
            "7002,nova,9,watch,50 / 7002,opal,8,watch,50",
            "--column good=auction_id",
            10,
        ),
        (
            "Product,Campaign Name,Daily Budget,Keyword Text,Bid / Sponsored Products,acme,50,"
            "shoes,2 / Sponsored Products,zest,50,hats,3",
            "--column 'good=Keyword Text'",
            0,
        ),
        (
            "Product,Campaign,Budget,Targeting,Bid / SP,acme,50,shoes,2 / SP,zest,50,hats,3",
            "--column good=Targeting",
            0,
        ),
        (UNITS, "--ignore-column Units", 2),
        (
            "Campaign,Keyword,Max CPC,Budget,Keyword status / acme,shoes,2,50,Enabled / "
            "zest,shoes,3,50,Paused",
            "--where 'Keyword status=Enabled'",
            0,
        ),
        ("buyer,budget,g,is_active / a,9,4,1 / b,9,3,1 / c,9,8,0", "--where is_active=1", 3),
        (
            "lot,bidder,bid,budget,retracted / 1,a,4,9,no / 1,b,3,9, / 1,c,8,9,yes",
            "--where retracted!=yes",
            3,
        ),
        ("buyer,budget,sports / acme,10,4 / zest,20,2 / Average,15,3", "", 2),
        ("buyer,budget,g / acme,10,4 / zest,20,2 / Mean,15,3 / Max,20,4 / Min,10,2", "", 2),
        ("buyer,budget,g / acme,10,4 / zest,20,2 / Total - all campaigns,30,5", "", 2),
        ("buyer,budget,g,Average / acme,10,4,4 / zest,20,2,2", "", 2),
        ("buyer,good,bid,budget / a,g,2,9 / a Total,g,2,9 / b,g,3,9", "--totals drop", 2),
        (WITH_TOTAL, "", 2),
        ("buyer,budget,g / acme,10,4 / zest,20,2 / Min,10,2 / Max,20,4", "", 2),
        ("buyer,good,bid,budget / a,g,2,9 / b,g,3,9 / All,All,5,18", "--totals drop", 2),
        ("Row,buyer,good,bid,budget / Bid,a,g,2,9 / Bid,b,g,3,9 / Total,a,g,7,9", "", 2),
        (
            "buyer,good,bid,budget,Serving / a,g,2,9,enabled / b,g,3,9,paused",
            "--where Serving=enabled",
            0,
        ),
        ("buyer,Cap,sports / acme,1,4 / zest,5,3", "--column budget=Cap", 3),
        ("buyer,Budgte,sports / acme,1,4 / zest,5,3", "--column budget=Budgte", 3),
        ("Client,budget,sports / acme,1,4 / zest,5,3", "", 3),
        (
            "ItemID,UserID,Time,Amount / 1,a,5,2 / 1,b,6,3 / 1,a,7,4",
            "--default-budget inf --repeats max",
            3,
        ),
        ("auction,bidder,price,budget / 1,a,2,9 / 1,b,3,9 / 2,c,4,9", "", 2),
        ("slot,bidder,bid,budget / 1,a,2,9 / 1,b,3,9 / 2,c,4,9", "", 2),
        (
            "buyer,budget,g,when,Region / a,9,4,20260501,north / b,9,3,20260502,south",
            "--ignore-column when --ignore-column Region",
            3,
        ),
        ("buyer,budget,g,h,Floor price / a,9,4,0,1 / b,9,3,0,2", "", 3),
        (
            "Advertiser,Campaign,Keyword,Bid,Budget / acme,x,g,2,9 / acme,y,h,1, / zest,z,g,3,9",
            "--column buyer=Advertiser",
            2,
        ),
        (
            "Keyword report / 1 May - 8 May / Keyword,Campaign,Max. CPC / shoes,acme,2",
            "--default-budget inf",
            0,
        ),
        ("round,bidder,amount,budget / 1,a,2,9 / 1,b,3,9 / 2,c,4,9", "", 2),
        ("contract,bidder,quote,budget / 1,a,2,9 / 1,b,3,9 / 2,c,4,9", "", 2),
        ("subasta,buyer,puja,budget / 1,a,2,9 / 1,b,3,9 / 2,c,4,9", "", 2),
        ("request_id,bidder,cpm,budget / r,a,2,9 / r,b,3,9", "--column value=cpm", 2),
        ("sale,buyer,bid,item,budget / 1,a,2,w,9 / 1,b,3,w,9 / 2,c,9,w,9", "--column good=sale", 2),
        (
            "lot,name,user_id,bid / 1,watch,11,2 / 1,watch,12,3",
            "--column buyer=user_id --default-budget inf",
            2,
        ),
        ("Account,Ad set,Keyword,Bid,Budget / A,x,g,2,9 / A,y,g,3,9", "--column 'buyer=Ad set'", 2),
        (
            "buyer,good,Bid,Value,Clicks,budget / a,g,2,70,4,9 / b,g,3,80,5,9",
            "--column value=Bid",
            2,
        ),
        ("lot,buyer,bid,budget,reserve_met / 1,a,3,9,1", "", 0),
        ("id,budget,g / 101,9,4 / 205,9,3", "--column buyer=id", 3),
        ("Kto,buyer,budget,g / 101,a,9,4 / 205,b,9,3", "--ignore-column Kto", 3),
        ("Lfd,buyer,budget,g / 1,a,9,4 / 2,b,9,3 / 3,c,9,2", "--ignore-column Lfd", 3),
        ("buyer,Kto,budget,g / a,7001,9,4 / b,7002,9,3 / c,7003,9,2", "--ignore-column Kto", 3),
        (
            "buyer,budget,g,Clicks,Phone calls / a,9,4,1,1 / b,9,3,2,2",
            "--ignore-column Clicks --ignore-column 'Phone calls'",
            3,
        ),
        ("buyer,budget,g,budget_2025 / a,9,4,8 / b,9,3,7", "", 3),
        ("buyer,presupuesto,g / a,1,4 / b,5,3", "--column budget=presupuesto", 3),
        *(
            (
                f"buyer,good,bid,budget,{header} / a,g,2,9,{on} / b,g,3,9,{off}",
                f"--where '{header}={on}'",
                0,
            )
            for header, on, off in [
                ("Estado", "Habilitada", "En pausa"),
                ("Statut du mot clé", "Activé", "Mis en veille"),
                ("ステータス", "有効", "一時停止"),
                ("Status", "A", "P"),
                ("Mode", "Running", "Stopped"),
                ("Paused", "", "x"),
                ("deleted_at", "NULL", "2026-01-01"),
            ]
        ),
        *(
            (f"buyer,budget,g / a,10,4 / b,20,2 / {row}", "--totals drop", 2)
            for row in ["Max,20,4", "Count,2,2", "All,15,3"]
        ),
        *(
            (f"buyer,budget,g / a,10,4 / b,20,2 / {row}", "", 2)
            for row in ["Média,15,3", "Std Dev,7,3", "Σ,30,6"]
        ),
        ("buyer,budget,g,h,All / a,10,4,2,6 / b,20,2,3,5 / All,30,6,5,11", "--totals drop", 4),
        ("buyer,budget,g,h,Max / a,10,4,2,4 / b,20,2,3,3", "--totals drop", 4),
        (BULK.format("Paused", "Active"), "--where Status=Active --where Campaign!=zest", 1),
        (BULK.format("Active", "Paused"), "--where Status=Active --where 'Ad Group!=Z'", 1),
        (EDITOR.format("Z"), "--where 'Ad Group Status!=Paused' --where 'Ad Group!=Z'", 0),
        *(
            (
                f"lot,bidder,bid,budget,status / 1,a,2,9,OK / 1,b,3,9,OK / 1,c,5,9,{off}",
                "--where status=OK",
                2,
            )
            for off in ("ON_HOLD", "PAUSED_BY_USER", "timeout")
        ),
        (
            GOOGLE,
            "--default-budget inf --where Status=Eligible --where Status=Limited --repeats max",
            2,
        ),
        (
            AMAZON,
            "--ignore-column Impressions --ignore-column Units --column 'good=Keyword Text' "
            "--column 'buyer=Campaign ID' --where 'Campaign State (Informational only)=enabled' "
            "--where 'Entity!=Negative Keyword'",
            2,
        ),
        (
            MICROSOFT,
            "--default-budget inf --ignore-column Impressions --column buyer=CampaignName "
            "--column good=Keyword --where KeywordStatus=Active",
            2,
        ),
        (EBAY, "--default-budget inf --column good=auctionid --repeats max", 11),
    ],
)
def test_one_refusal_has_a_blank_for_each_answer_that_is_needed(cli, table, answers, right):
    refusal = solve(cli, table)
    assert refusal.code == 2 and is_single(refusal.err) == (not answers), refusal.err
    ran = cli(*answered(refusal.err, answers))
    assert ran.code == 0, ran.err
    assert revenue() == right

    with pytest.raises(InputError) as error:
        read_market("my bids.csv")
    call = str(error.value).splitlines()[-1]
    assert call.startswith("  read_market('my bids.csv', ")
    assert answers or check("out.json", market=eval(call))


@pytest.mark.parametrize(
    ("table", "options", "named"),
    [
        (
            "Campaign,Budget,Clicks,Cost,Impr. / acme,50,120,44.10,9000 / zest,30,80,29.50,7000",
            "",
            "holds no bids",
        ),
        (META, "", "holds no bids"),
        ("Campaign,Keyword,Budget,Clicks / a,shoes,5,2 / b,shoes,5,3", "", "--column value="),
        ("auction_id,bidder,price,budget / 1,a,3,9 / 1,b,3,9 / 2,c,4,9", "", "--column value="),
        ("sess,bidder,bid,budget / 1,a,2,9 / 1,b,3,9 / 2,c,4,9", "", "--column good="),
        ("sess_id,bidder,x,budget / 1,a,2,9 / 1,b,3,9 / 2,c,4,9", "", "--column good="),
        ("Los,bidder,x,budget / 7001,a,2,9 / 7001,b,3,9 / 7002,c,4,9", "", "--column good="),
        ("id,bidder,bid,item,budget / 1,a,2,w,9 / 1,b,3,w,9 / 2,c,4,w,9", "", "--column good="),
        ("buyer,budget,g / a,9,4 / Total,9,3 / b,9,2", "", "--totals keep"),
        ("buyer,budget,g,Status / a,9,4,Paused", "", "--where"),
        ("Los,bidder,Gebot,budget / 1,a,2,9 / 2,b,3,9", "", "--column good="),
        ("project,bidder,bid_cents,budget / 1,a,2,9 / 2,b,3,9", "", "--column value="),
        ("xx,bidder,yy,budget / 1,a,2,9 / 1,b,3,9 / 2,c,4,9", "", "--column good="),
        ("buyer,budget,g,h / ,5,2,1 / ,5,3,1", "", "the name is blank"),
        ("buyer,budget,g / a,9,4 / b,9,2 / Supply,,3", "--default-budget 5", "--goods"),
        ("buyer,budget,g / Reserve,0,3 / a,9,4 / b,9,2", "", "--goods"),
        ("buyer,Etat,g / a,9,4", "", "--column budget="),
        ("request_id,buyer,item,bid,budget / 1,a,g,2,9 / 2,b,g,3,9 / 3,b,h,1,9", "", "good="),
        ("bidid,slotid,bidder,bid,budget / x,1,a,2,9 / y,1,b,3,9", "", "--column good="),
        ("lot,at,bid,budget / 1,noon,2,9 / 1,dusk,3,9", "", "--column buyer="),
        ("buyer,budget,g,h / a,9,4,2 euros", "", "not a number"),
        *(
            (SALES.format(headers), "", "--column good=A+B")
            for headers in ("Sale,Lot", "auctionId,adUnitCode", "request_id,imp_id")
        ),
        (EDITOR.format("A"), "--where 'Ad Group Status!=Paused'", "as paused, or delete them"),
        (BULK.format("Active", "Active"), "--where Type=Keyword", "its budget in row 2"),
        ("lot,bidder,bid (cents),budget (USD) / 1,a,200,5", "", "one unit"),
        ("lot,bidder,bid_micros,budget (000s) / 1,a,2,5", "--column value=bid_micros", "one unit"),
        ("1,a,2,9 / 1,b,3,9 / 2,c,4,9", "", "--no-header"),
        ("1,a,2,9 / 1,b,3,9 / 2,c,4,9", "--no-header --column buyer=2 --column budget=4", "good="),
        (
            "buyer,budget,sports,clicks / acme,200,10,101 / zest,100,4,205",
            "--ignore-column clikcs",
            "no column is called 'clikcs' (given in --ignore-column); did you mean 'clicks'?",
        ),
        *(
            ("buyer,budget,g / a,1,2", option, "no column is called 'x'")
            for option in ["--where x=1", *(f"--column {r}=x" for r in ("good", "supply", "buyer"))]
        ),
        ('{"budgets": [1], "values": [[1]]}', "--where x=1", "no column is called 'x'"),
        ("buyer,budget,g / a,1,2", "--layout long", "--column good="),
        ("buyer,budget,g / a,1,2", "--layout wide --column value=g", "no good or value column"),
        ("buyer,budget,g / a,1,2", "--column good=g --column value=G", "two roles"),
        ("buyer,budget,g / a,1,2", "--column value=g --ignore-column g", "both"),
    ],
)
def test_no_single_command_is_suggested_when_only_the_user_can_decide(cli, table, options, named):
    refusal = solve(cli, table, options)
    assert refusal.code == 2 and named in refusal.err
    assert not is_single(refusal.err)


def test_the_summary_line_lists_roles_and_everything_left_out(cli):
    Path("b.csv").write_text("Campaign,Daily budget\nacme,5\nidle,7\n")
    options = "--budgets b.csv --default-budget 4 --totals drop --repeats max"
    options += " --where Status=Eligible --where Status=Limited --where 'Ad group!=N'"
    assert solve(cli, GOOGLE, options).err.splitlines()[0] == (
        "Read my bids.csv: 2 buyers, 1 good (long table, UTF-8, commas, 2 title rows skipped); "
        "good='Keyword', buyer='Campaign', currency='Currency code', value='Max. CPC'; "
        "left out: columns 'Keyword status', 'Match type', 'Clicks', 'Impr.', 'CTR', 'Avg. CPC', "
        "'Cost', 3 rows by --where, 1 repeated bid by --repeats max; budgets from b.csv (UTF-8, "
        "commas); buyer='Campaign', budget='Daily budget'; "
        "the default budget for 1 buyer; amounts in USD"
    )
