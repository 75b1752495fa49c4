proc catmod data=drugs; weight n; response 1 -1 log 1 1 0 0 0 0 0 0, 0 0 1 1 1 1 1 1 / out=o
outest=e; model a*b*c = (1) (1='m');

proc catmod data=drugs; weight n; model a*b*c = _response_ / ml=ipf(parm df=adj) zero=sampling
pred=freq design; loglin a|b c;

response alogits; model y1*y2 = arm|_response_ / method=(wls pwls pml ml) smooth predict smallsample; repeated
t $ 2 / profile=(a, b); homogeneity / symmetry;

data d; set trial; if age > 50 then y2 = .; run; response logits; model y1*y2 = arm /
incomplete=em cov operators; compare arm / exp;

data d; set trial; if n = 2 then y1 = .; run; response clogits; model y1*y2 = _response_ /
incomplete=available method=pwls covest=fulljackknife;

response kappa / weights=linear scores=(1 2 4); response fleiss / weights=quadratic; response ac1;
model y1*y2*y3 = arm / incomplete=available;

levels y1 y2 y3 = 0 1 2 3; response log gamma; response taub; response correlations;
model y1*y2*y3 = _response_ / smallsample;

response kappa / outest=e; model y1*y2*y3 = / covest=jackknife; run; proc catmod; response read
b1-b3; model _f_ = _response_; factors k 3;

proc genmod; class arm(ref=first) y2; model n = arm|y2 / dist=poi type3 offset=y3; repeated
subject=age / type=mdep(2) corrw modelse smallsample; estimate 'e' arm 1 -1 / exp; output out=o p=p reschi=r;

proc logistic descending; class arm; weight n; model y1/y3 = arm age*age / link=probit aggregate
scale=p; contrast 'c' arm 1 / estimate=exp;

proc logistic; class arm y2 / param=glm; model y1(ref='1') = y2(arm) / link=glogit noint; output
out=o p=p;

%macro m(v, k=2); data a; length s $ 4; input @1 s $2. x 3-4 .1 (u1-u2) (: 2.) #1 z @@;
&v = substr(s, &k) || put(x, 5.2); cards;
ab12 3 4
; %mend; %m(t)

%macro m(list); %local k; %do k = 1 %to %sysfunc(countw(&list, %str( ))) %by 1; %let v&k = %scan(&list,
&k); %if %upcase(&&v&k) = Y1 and %length(&list) > 2 %then %do; title "%substr(&list, 1, 2)"; %end;
%else %if not (&k ge 2) %then %return; %else %put %nrstr(&k) %bquote(it's) &=k; %end; %mend; %m(y1 y2)

proc sort data=trial out=s; by arm; proc transpose out=t(drop=_name_) prefix=v let; by arm; id y1 y2;
var n y3; run; proc transpose data=t name=was; run;

proc means data=trial n mean clm median maxdec=2 alpha=0.1; class arm y1 / missing; var y2 y3; freq n;
output out=m sum(y2)=s q1= / autoname; run; proc summary print nway order=freq; class arm; weight n;
output out=m; run;

%global i; %let i = 0; %do %while(&i < 2); %let i = %eval(&i + 3 / 2); data a; x = %sysevalf(&i ** .5,
ceil) %do %until(1); * %unquote(%superq(i)) %end; + %sysfunc(log(2), 5.2); run; %end; %symdel i;

proc sort; by arm; run; data a(keep=t:) b; merge trial(in=i rename=(n=t1)) trial(where=(y1 in
(1:2))); by arm; t2 + first.arm; output a; run;

proc catmod; weight n; response clogits; model y1*y2 = cut arm|t / pred=prob; repeated t 2, cut 2;
lsmeans arm t*arm / diff exp prob adjust=holm; slice arm*t / sliceby=t oddsratio at(cut=1);

proc genmod; class arm y2; model y1 = arm y2(arm) n / dist=poisson; lsmeans arm / ilink at n=2;
slice y2(arm) / diff;

data v; set trial; id = _n_; do t = 1 to 3; y = y1; if t = 2 then y = y2; if t = 3 then y = y3;
output; end; run; levels y = 3 2 1; direct t; response clogits; model y = k arm t(arm) / method=pml
incomplete=available; repeated t, k / subject=id(arm);

proc gee; class y2; missmodel arm y1 / maxweight=5 type=obslevel; model n = arm y2 / dist=poi type3;
repeated subject=y3 / type=exch; run;

proc genmod; class arm; model y1 = arm n / dist=multinomial link=glogit type3; repeated
subject=age / logor=uniform modelse; estimate 'e' arm 1 -1 / exp; lsmeans arm; output out=o p=p;

proc catmod; survey weight=n strata=arm cluster=(y2 y3); response means; model y1 = arm / pred;

proc logistic; survey cluster=y2; freq n; where y3 > 1; model y1 = arm; contrast 'a' arm 1;

proc freq data=drugs order=data; weight n / zeros; tables a*(b c) a*b*c / agree cmh or(cl=(score midp)) out=o outpct plots(only)=mosaic; test kappa; exact mcnem comor / maxtime=1; output out=s agree;

proc freq data=drugs; weight n; tables a / chisq testp=(.4 .6) binomial(level='U' p=0.3 cl=wilson); tables a--c*b / list missing trend scores=rank; exact pchi trend / n=100 seed=2;
